import type { Quota } from "../store/quota.ts";
import type { Store } from "../store/store.ts";

/** JSON values by module and key: one table serves `this.db`, and another the modules' settings. */
export class ModuleValues {
  constructor(
    private readonly store: Store,
    private readonly quota: Quota,
    private readonly table: "module_data" | "module_config",
  ) {}

  get(module: string, key: string): unknown {
    const row = this.store.get<{ value: string }>(
      `SELECT value FROM ${this.table} WHERE module = ? AND key = ?`,
      module,
      key,
    );
    return row && JSON.parse(row.value);
  }

  set(module: string, key: string, value: unknown): void {
    const sql = `INSERT INTO ${this.table} (module, key, value) VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET value = excluded.value`;
    this.quota.charge(module, () => this.store.run(sql, module, key, this.quota.encode(value)));
  }

  delete(module: string, key: string): boolean {
    return this.store.run(`DELETE FROM ${this.table} WHERE module = ? AND key = ?`, module, key) > 0;
  }

  keys(module: string, prefix = ""): string[] {
    // No UTF-8 text holds the byte FF, so the range is exactly the keys with this prefix, and it uses the index.
    const sql = `SELECT key FROM ${this.table} WHERE module = ? AND key >= ? AND key < ? || x'FF' ORDER BY key`;
    return this.store.all<{ key: string }>(sql, module, prefix, prefix).map((row) => row.key);
  }

  all(module: string): Record<string, unknown> {
    return Object.fromEntries(this.keys(module).map((key) => [key, this.get(module, key)]));
  }
}
