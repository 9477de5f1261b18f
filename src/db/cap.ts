import type { Store } from "./store.ts";

/** Limits a table's number of rows, where pruning by age is not enough because a busy bot fills the table too fast. */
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

  /**
   * Counts one inserted row. After every tenth of the limit, it calls `trim` with the time range of the rows that have
   * fallen outside the limit since the last call.
   */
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
