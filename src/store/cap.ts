import type { Store } from "./store.ts";

/** Bounds by their number the rows of a table that a busy bot would fill long before they grow old. */
export class Cap {
  #added = 0;

  /** `rows` is a table, with any `WHERE` clause, and `column` tells their order. */
  constructor(
    private readonly store: Store,
    private readonly rows: string,
    private readonly column: string,
    private readonly most: number,
  ) {}

  /** Notes one more row. True now and then, when enough have come to be worth a pass over the table. */
  isDue(): boolean {
    return ++this.#added % (this.most / 10) === 0;
  }

  /** Rows whose `column` is below this are too many. */
  get cutoff(): number {
    const sql = `SELECT ${this.column} AS cutoff FROM ${this.rows} ORDER BY 1 DESC LIMIT 1 OFFSET ?`;
    return this.store.get<{ cutoff: number }>(sql, this.most - 1)?.cutoff ?? 0;
  }
}
