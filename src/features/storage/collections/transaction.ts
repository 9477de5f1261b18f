import { randomBytes } from "node:crypto";
import { PlainError } from "../../../base/errors.ts";
import type { Quota } from "../../../db/quota.ts";
import { type Draft, sizeOf, sortable, under } from "../draft.ts";
import type { KeyRange } from "../engines/engine.ts";
import { Rows } from "./backlog.ts";
import { entriesOf, termsOf } from "./index-keys.ts";
import { type Document, type Fields, type IndexSpec, requireData } from "./requests.ts";

const MOST_TERMS = 1000;
const LOADED_AT_ONCE = 1000;

export interface Index extends IndexSpec {
  id: number;
  /** Whether any document has had several values in the field. */
  hasLists: boolean;
  /** While the index is being built: the document id at which building continues. */
  resumeAt?: string | undefined;
  isDropped?: true;
}

/**
 * A collection's metadata record. Every write changes it, so a transaction that watches it detects any concurrent write
 * to the collection.
 */
interface Head {
  serial: number;
  count: number;
  indexes: Index[];
  /** Whether the last write's rows are still in a backlog (see backlog.ts), and not yet under their real keys. */
  hasBacklog?: true | undefined;
}

export interface Stored {
  document: Document;
  json: string;
}

export const storedOf = (json: string): Stored => ({ document: JSON.parse(json) as Document, json });

/** One collection's documents and index entries, within one transaction. */
export class CollectionTransaction {
  /** For each term of a unique index, the document that this transaction gives it to. */
  readonly #claims = new Map<string, { index: Index; id: string }>();
  readonly #released = new Set<string>();
  readonly #rows: Rows;
  #growth = 0;

  private constructor(
    readonly draft: Draft,
    readonly module: string,
    readonly name: string,
    readonly head: Head,
    private readonly quota: Quota,
  ) {
    this.#rows = new Rows(draft, module, `c:${name}:b:`);
  }

  get isChanged(): boolean {
    return !this.#rows.isEmpty;
  }

  static async open(draft: Draft, module: string, name: string, quota: Quota): Promise<CollectionTransaction> {
    const [text] = await draft.watch(module, [`c:${name}`]);
    const head = text === undefined ? { serial: 0, count: 0, indexes: [] } : (JSON.parse(text) as Head);
    return new CollectionTransaction(draft, module, name, head, quota);
  }

  documentsFrom(id: string): KeyRange {
    return { from: this.#keyOf(id), to: under(this.#keyOf("")).to };
  }

  within(index: Index, { from, to }: KeyRange = { from: "", to: "\x7f" }): KeyRange {
    return { from: this.#entry(index, from), to: this.#entry(index, to) };
  }

  /** The JSON of those of the documents that exist. */
  async load(ids: string[]): Promise<string[]> {
    const keys = ids.map((id) => this.#keyOf(id));
    return (await this.draft.engine.get(this.module, keys)).filter((json) => json !== undefined);
  }

  async insert(all: Fields[]): Promise<string[]> {
    const ids = new Set<string>();
    const named: string[] = [];
    const salt = randomBytes(3).toString("base64url");
    for (const { _id, ...fields } of all) {
      const id = _id === undefined ? sortable(this.head.serial++).slice(-8) + salt : _id;
      if (typeof id !== "string" || id.length > 512 || !id.isWellFormed())
        throw new PlainError("A document's _id must be a text of up to 512 characters.");
      if (ids.has(id)) throw this.#taken("_id");
      ids.add(id);
      if (_id !== undefined) named.push(id);
      this.put(undefined, { _id: id, ...fields });
      await this.draft.rest();
    }
    while (named.length > 0) {
      if ((await this.load(named.splice(-LOADED_AT_ONCE))).length > 0) throw this.#taken("_id");
      await this.draft.rest();
    }
    return [...ids];
  }

  /** Adds, changes or deletes a document, and says whether that made a difference. */
  put(before: Stored | undefined, after: Document | undefined): boolean {
    const json = after && this.quota.encode(after);
    if (json === before?.json) return false;
    const id = before?.document._id ?? after?._id ?? "";
    if (after && after._id !== id) throw new PlainError("A document's _id cannot change.");
    requireData(after);
    this.#write(this.#keyOf(id), json, before?.json);
    this.head.count += Number(after !== undefined) - Number(before !== undefined);
    for (const index of this.head.indexes) if (!index.isDropped) this.file(index, id, before?.document, after);
    return true;
  }

  /** Brings a document's entries in one index up to date. */
  file(index: Index, id: string, before: Document | undefined, after: Document | undefined): void {
    const [old, terms] = [termsOf(before, index.field), termsOf(after, index.field)];
    if (terms.size > MOST_TERMS)
      throw new PlainError(`"${index.field}" has an index, so it may hold ${MOST_TERMS} values in one document.`);
    index.hasLists ||= terms.size > 1;
    for (const term of old) {
      if (terms.has(term)) continue;
      this.#write(this.#entry(index, `${term} ${id}`), undefined, "");
      if (index.unique) this.#released.add(this.#entry(index, `${term} ${id}`));
    }
    for (const term of terms) {
      if (old.has(term)) continue;
      this.#write(this.#entry(index, `${term} ${id}`), "", undefined);
      if (!index.unique) continue;
      if (this.#claims.has(this.#entry(index, term))) throw this.#taken(index.field);
      this.#claims.set(this.#entry(index, term), { index, id });
    }
  }

  /** Ends a write: checks the unique indexes, and saves the rows and the head. */
  async close(): Promise<void> {
    for (const [term, { index, id }] of this.#claims) {
      const holders = await this.draft.engine.scan(this.module, entriesOf(term), 2);
      if (holders.some(([key]) => key !== `${term} ${id}` && !this.#released.has(key))) throw this.#taken(index.field);
      await this.draft.rest();
    }
    if (this.#rows.save()) {
      this.head.hasBacklog = true;
      this.draft.lastingGrowth = this.#growth;
    }
    this.#saveHead();
  }

  /** Applies one page of the backlog that a large write has left. */
  async advanceBacklog(): Promise<void> {
    if (!this.head.hasBacklog) return;
    if (!(await this.#rows.advance())) this.head.hasBacklog = undefined;
    this.#saveHead();
  }

  #saveHead(): void {
    this.head.serial++;
    // The head is padded to the same length whatever its serial. Otherwise a longer serial could make a write that
    // frees space count as growth, which the quota may refuse.
    const text = JSON.stringify(this.head);
    this.draft.put(this.module, `c:${this.name}`, text.padEnd(text.length + 16 - String(this.head.serial).length));
  }

  // Checks the quota row by row, so that a change that cannot fit is stopped before it fills the bot's memory.
  #write(key: string, value: string | undefined, before: string | undefined): void {
    this.#growth += sizeOf(key, value) - sizeOf(key, before);
    if (this.#growth > this.quota.limits.storage) throw this.quota.refusal();
    this.#rows.add(key, value);
  }

  #keyOf(id: string): string {
    return `c:${this.name}:d:${id}`;
  }

  #entry(index: Index, rest: string): string {
    return `c:${this.name}:${index.id}:${rest}`;
  }

  #taken(field: string): PlainError {
    return new PlainError(`Two documents in "${this.name}" would have the same "${field}", which must be unique.`);
  }
}
