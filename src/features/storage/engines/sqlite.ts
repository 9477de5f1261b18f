import type { Store } from "../../../db/store.ts";
import type { Engine, Entry, KeyRange } from "./engine.ts";

const PUT =
  "INSERT INTO module_data (module, key, value) VALUES (?, ?, ?) ON CONFLICT DO UPDATE SET value = excluded.value";

const lookups: string[] = [];

// The SQL strings are kept: prepared statements are cached by their text, and that look-up is slower with a newly built
// string.
function hasAnyOf(count: number): string {
  lookups[count] ??= Array(count).fill("SELECT 1 FROM module_data WHERE module = ? AND key = ?").join(" UNION ALL ");
  return lookups[count];
}

/** The bot's own database. It is synchronous, so a commit can share a transaction with the journal. */
export class SqliteEngine implements Engine {
  constructor(private readonly store: Store) {}

  get(space: string, keys: string[]): (string | undefined)[] {
    return keys.map((key) => this.#value(space, key));
  }

  hasAny(space: string, keys: string[]): boolean {
    return this.store.get(hasAnyOf(keys.length), ...keys.flatMap((key) => [space, key])) !== undefined;
  }

  scan(space: string, { from, to }: KeyRange, limit: number): [string, string][] {
    const sql = "SELECT key, value FROM module_data WHERE module = ? AND key >= ? AND key < ? ORDER BY key LIMIT +?";
    const rows = this.store.all<{ key: string; value: string }>(sql, space, from, to, limit);
    return rows.map(({ key, value }) => [key, value]);
  }

  commit(checks: Entry[], writes: Entry[]): boolean {
    return this.store.joining(() => {
      if (checks.some(({ space, key, value }) => this.#value(space, key) !== value)) return false;
      for (const { space, key, value } of writes) {
        if (value === undefined) this.store.run("DELETE FROM module_data WHERE module = ? AND key = ?", space, key);
        else this.store.run(PUT, space, key, value);
      }
      return true;
    });
  }

  #value(space: string, key: string): string | undefined {
    const sql = "SELECT value FROM module_data WHERE module = ? AND key = ?";
    return this.store.get<{ value: string }>(sql, space, key)?.value;
  }
}
