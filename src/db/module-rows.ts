import type { Store } from "./store.ts";

// These tables have a `module` column too, but they are the bot's own records, and not the module's data.
const NOT_OWNED = ["outbox", "sent", "module_usage"];

/** All that a module has stored: its rows in every table with a `module` column. */
export class ModuleRows {
  constructor(
    private readonly store: Store,
    /** Moves a module's data in the storage engine, which may be outside these tables. A `to` of `null` deletes it. */
    private readonly relocate: (from: string, to: string | null) => void,
  ) {}

  move(from: string, to: string): void {
    for (const table of this.#tables()) this.store.run(`UPDATE ${table} SET module = ? WHERE module = ?`, to, from);
    this.store.run("DELETE FROM module_usage WHERE module = ?", from);
    this.relocate(from, to);
  }

  delete(module: string): void {
    for (const table of [...this.#tables(), "module_usage"])
      this.store.run(`DELETE FROM ${table} WHERE module = ?`, module);
    this.relocate(module, null);
  }

  #tables(): string[] {
    const sql =
      "SELECT t.name FROM sqlite_schema t, pragma_table_info(t.name) c WHERE t.type = 'table' AND c.name = 'module'";
    return this.store.all<{ name: string }>(sql).flatMap(({ name }) => (NOT_OWNED.includes(name) ? [] : name));
  }
}
