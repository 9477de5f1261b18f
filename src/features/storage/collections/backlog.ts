// Writing many rows costs far more than writing the same bytes as one row, and a commit blocks the bot's thread. So a
// large write is first committed as a backlog: a few large entries (pages), each holding many rows as JSON. The rows
// are then written to their real keys, one page per transaction. Nothing uses a collection until its backlog is gone,
// so the write stays atomic, and a crash only pauses it.
import { type Draft, sortable, under } from "../draft.ts";

const PAGE_ROWS = 1000;

/** `null` deletes the key. */
type Row = [key: string, value: string | null];

/** The rows that one transaction writes to a collection. Its backlog lies under `prefix`. */
export class Rows {
  readonly #pages: string[] = [];
  #rows: Row[] = [];

  constructor(
    private readonly draft: Draft,
    private readonly space: string,
    private readonly prefix: string,
  ) {}

  get isEmpty(): boolean {
    return this.#rows.length === 0;
  }

  add(key: string, value: string | undefined): void {
    if (this.#rows.length >= PAGE_ROWS) this.#turnPage();
    this.#rows.push([key, value ?? null]);
  }

  /** Puts the rows in the draft, and says whether they went there as a backlog. */
  save(): boolean {
    if (this.#pages.length === 0) {
      this.#place(this.#rows);
      return false;
    }
    this.#turnPage();
    for (const [at, page] of this.#pages.entries()) this.draft.put(this.space, this.prefix + sortable(at), page);
    return true;
  }

  /**
   * Writes the rows of the backlog's first page to their real keys, and deletes the page. False when no page was left.
   */
  async advance(): Promise<boolean> {
    const [first] = await this.draft.engine.scan(this.space, under(this.prefix), 1);
    if (first) this.#place([...(JSON.parse(first[1]) as Row[]), [first[0], null]]);
    return first !== undefined;
  }

  #turnPage(): void {
    this.#pages.push(JSON.stringify(this.#rows));
    this.#rows = [];
  }

  #place(rows: Row[]): void {
    for (const [key, value] of rows) this.draft.put(this.space, key, value ?? undefined);
  }
}
