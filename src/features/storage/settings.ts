import { PlainError } from "../../base/errors.ts";
import type { Quota } from "../../db/quota.ts";
import type { Store } from "../../db/store.ts";
import type { RoomValues } from "./room-values.ts";

/** The modules' settings: bot-wide JSON values by module and key, and those of single rooms. */
export class ModuleSettings {
  constructor(
    private readonly store: Store,
    private readonly quota: Quota,
    readonly rooms: RoomValues,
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
      this.#forgetHost(module, key);
      this.store.run(sql, module, key, this.quota.encode(value));
      // The total is limited, because all of a module's settings are sent to it at once each time that it loads.
      if (this.#sizeOf(module) > Math.max(before, 2 * this.quota.limits.value))
        throw new PlainError("A module's settings may together take twice limits.value; keep data in this.db.");
    });
  }

  /** Stores what an owner has given as a host. */
  setHost(module: string, key: string, value: unknown): void {
    this.set(module, key, value);
    this.store.run("INSERT INTO module_hosts (module, key) VALUES (?, ?)", module, key);
  }

  /** The value, but only if it came from `setHost`. */
  host(module: string, key: string): unknown {
    return (
      this.store.get("SELECT 1 FROM module_hosts WHERE module = ? AND key = ?", module, key) && this.get(module, key)
    );
  }

  delete(module: string, key: string): boolean {
    this.#forgetHost(module, key);
    return this.store.run("DELETE FROM module_config WHERE module = ? AND key = ?", module, key) > 0;
  }

  all(module: string): Record<string, unknown> {
    const sql = "SELECT key, value FROM module_config WHERE module = ? ORDER BY key";
    const rows = this.store.all<{ key: string; value: string }>(sql, module);
    return Object.fromEntries(rows.map(({ key, value }) => [key, JSON.parse(value)]));
  }

  #forgetHost(module: string, key: string): void {
    this.store.run("DELETE FROM module_hosts WHERE module = ? AND key = ?", module, key);
  }

  #sizeOf(module: string): number {
    const sql = "SELECT total(octet_length(key) + octet_length(value)) AS size FROM module_config WHERE module = ?";
    return this.store.get<{ size: number }>(sql, module)?.size ?? 0;
  }
}
