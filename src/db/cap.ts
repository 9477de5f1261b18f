import type { Store } from "./store.ts";

/** Bounds by their number the rows of a table that a busy bot would fill long before they grow old. */
export class Cap {
  #added = 0;
  #trimmedUntil = 0;

  /** `column` holds a row's time. */
  constructor(
    private readonly store: Store,
    private readonly table: string,
    private readonly column: string,
    private readonly most: number,
  ) {}

  /** Notes one more row. Now and then it gives `trim` the span of those that have become too many since the last time. */
  note(trim: (before: number, from: number) => void): void {
    if (++this.#added % (this.most / 10) !== 0) return;
    const { store, table, column, most } = this;
    const from = this.#trimmedUntil;
    const sql = `SELECT ${column} AS at FROM ${table} WHERE ${column} >= ? ORDER BY 1 DESC LIMIT 1 OFFSET ?`;
    const oldestKept = store.get<{ at: number }>(sql, from, most - 1);
    if (!oldestKept) return;
    trim(oldestKept.at, from);
    this.#trimmedUntil = oldestKept.at;
  }
}
