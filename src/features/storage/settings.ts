import { PlainError } from "../../base/errors.ts";
import type { Quota } from "../../db/quota.ts";
import type { Store } from "../../db/store.ts";

/** The modules' settings: JSON values by module and key. */
export class ModuleSettings {
  constructor(
    private readonly store: Store,
    private readonly quota: Quota,
  ) {}

  get(module: string, key: string): unknown {
    const row = this.store.get<{ value: string }>(
      "SELECT value FROM module_config WHERE module = ? AND key = ?",
      module,
      key,
    );
    return row && JSON.parse(row.value);
  }

  set(module: string, key: string, value: unknown): void {
    const sql =
      "INSERT INTO module_config (module, key, value) VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET value = excluded.value";
    this.quota.charge(module, () => {
      const before = this.#sizeOf(module);
      this.store.run(sql, module, key, this.quota.encode(value));
      // The total is limited, because all of a module's settings are sent to it at once each time that it loads.
      if (this.#sizeOf(module) > Math.max(before, 2 * this.quota.limits.value))
        throw new PlainError("A module's settings may together take twice limits.value; keep data in this.db.");
    });
  }

  delete(module: string, key: string): boolean {
    return this.store.run("DELETE FROM module_config WHERE module = ? AND key = ?", module, key) > 0;
  }

  all(module: string): Record<string, unknown> {
    const sql = "SELECT key, value FROM module_config WHERE module = ? ORDER BY key";
    const rows = this.store.all<{ key: string; value: string }>(sql, module);
    return Object.fromEntries(rows.map(({ key, value }) => [key, JSON.parse(value)]));
  }

  #sizeOf(module: string): number {
    const sql = "SELECT total(octet_length(key) + octet_length(value)) AS size FROM module_config WHERE module = ?";
    return this.store.get<{ size: number }>(sql, module)?.size ?? 0;
  }
}
