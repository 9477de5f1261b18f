import { decodePrimaryKey, decodeValue, encodeValue, KeyRange, primaryKey } from "./encoding.ts";
import type { Indexes, Row, Selection } from "./records.ts";
import type { Request, Transaction } from "./transaction.ts";

/** IDBIndex, and the reading half of IDBObjectStore. */
class Source {
  constructor(
    readonly transaction: Transaction,
    protected readonly store: string,
    protected readonly indexes: Indexes,
    private readonly indexName?: string,
  ) {}

  get(query: unknown): Request {
    return this.#request(query, 1, ([row]) => row && decodeValue(row.value));
  }

  getAll(query?: unknown, count?: number): Request {
    return this.#request(query, count || undefined, (rows) => rows.map(({ value }) => decodeValue(value)));
  }

  getAllKeys(query?: unknown): Request {
    return this.#request(query, undefined, (rows) => rows.map(({ key }) => decodePrimaryKey(key)));
  }

  count(query?: unknown): Request {
    const selection = this.#selection(query);
    return this.transaction.request(() => this.transaction.read(this.store, (records) => records.count(selection)));
  }

  openCursor(query?: unknown): Request {
    const selection = this.#selection(query);
    const owner = new ObjectStore(this.transaction, this.store, this.indexes);
    return new Cursor(owner, (after) => this.select(selection, 1, after)[0]).request;
  }

  protected select(selection: Selection, limit?: number, after?: Row): Row[] {
    return this.transaction.read(this.store, (records) => records.select(selection, limit, after));
  }

  #request(query: unknown, limit: number | undefined, shape: (rows: Row[]) => unknown): Request {
    const selection = this.#selection(query);
    return this.transaction.request(() => shape(this.select(selection, limit)));
  }

  #selection(query: unknown): Selection {
    return { store: this.store, index: this.indexName, range: KeyRange.of(query) };
  }
}

/** IDBObjectStore, with keys kept apart from values. */
export class ObjectStore extends Source {
  put(value: unknown, key: unknown): Request {
    return this.#put(value, key, true);
  }

  add(value: unknown, key: unknown): Request {
    return this.#put(value, key, false);
  }

  delete(query: unknown): Request {
    const { transaction, store } = this;
    const range = KeyRange.of(query);
    return transaction.request(() => transaction.write(store, (records) => records.delete(store, range)));
  }

  clear(): Request {
    return this.delete(undefined);
  }

  index(name: string): Source {
    if (!Object.hasOwn(this.indexes, name)) throw new DOMException(`There is no index ${name}.`, "NotFoundError");
    return new Source(this.transaction, this.store, this.indexes, name);
  }

  createIndex(name: string, keyPath: string | string[]): Source {
    const { transaction, store, indexes } = this;
    indexes[name] = keyPath;
    transaction.request(() =>
      transaction.write(store, (records) => {
        const rows = records.select({ store, range: KeyRange.of() });
        for (const { key, value } of rows) records.index(store, key, value, indexes);
      }),
    );
    return this.index(name);
  }

  #put(value: unknown, key: unknown, mayReplace: boolean): Request {
    const { transaction, store, indexes } = this;
    const [encodedKey, text] = [primaryKey(key), encodeValue(value)];
    return transaction.request(() => {
      if (!mayReplace && this.select({ store, range: KeyRange.of(key) }).length > 0) {
        throw new DOMException("The key is taken.", "ConstraintError");
      }
      transaction.write(store, (records) => records.put(store, encodedKey, text, indexes));
      return key;
    });
  }
}

/** IDBCursorWithValue. Its `key` is the record's own, on an index too. */
export class Cursor {
  readonly request: Request;
  key: string | undefined;
  value: unknown;
  #row: Row | undefined;

  constructor(
    private readonly store: ObjectStore,
    private readonly next: (after: Row | undefined) => Row | undefined,
  ) {
    this.request = store.transaction.request(() => this.#advance());
  }

  continue(): void {
    this.store.transaction.request(() => this.#advance(), this.request);
  }

  update(value: unknown): Request {
    return this.store.put(value, this.key);
  }

  delete(): Request {
    return this.store.delete(KeyRange.bound(this.key, this.key));
  }

  #advance(): Cursor | null {
    const row = this.next(this.#row);
    this.#row = row;
    this.key = row && decodePrimaryKey(row.key);
    this.value = row && decodeValue(row.value);
    return row ? this : null;
  }
}
