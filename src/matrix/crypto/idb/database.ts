import { randomUUID } from "node:crypto";
import { decodeValue, encodeValue, KeyRange, primaryKey } from "./encoding.ts";
import { Cursor, ObjectStore } from "./object-store.ts";
import type { Indexes } from "./records.ts";
import { asDomException, type Backend, type Listener, Request, Transaction } from "./transaction.ts";

// The Olm machine can keep its keys only in IndexedDB. This folder is the part of that interface which it calls.

interface Schema {
  version: number;
  stores: Record<string, Indexes>;
}

// The store in which each database's schema is a record.
const SCHEMAS = "";

class OpenRequest extends Request {
  onupgradeneeded: Listener = null;
}

class DatabaseTransaction extends Transaction {
  constructor(
    backend: Backend,
    readonly db: Database,
  ) {
    super(backend);
  }

  objectStore(name: string): ObjectStore {
    const indexes = this.db.schema.stores[name];
    if (!indexes) throw new DOMException(`There is no object store ${name}.`, "NotFoundError");
    return new ObjectStore(this, `${this.db.name}/${name}`, indexes);
  }
}

/** IDBDatabase. */
class Database {
  readonly schema: Schema;
  #upgrade: DatabaseTransaction | undefined;

  constructor(
    private readonly backend: Backend,
    readonly name: string,
  ) {
    const [row] = backend.records.select({ store: SCHEMAS, range: KeyRange.of(name) });
    this.schema = row ? (decodeValue(row.value) as Schema) : { version: 0, stores: {} };
  }

  get version(): number {
    return this.schema.version;
  }

  get objectStoreNames(): { length: number; item(index: number): string | null } {
    const names = Object.keys(this.schema.stores).sort();
    return { length: names.length, item: (index) => names[index] ?? null };
  }

  transaction(): DatabaseTransaction {
    return new DatabaseTransaction(this.backend, this);
  }

  createObjectStore(name: string): ObjectStore {
    const upgrade = this.#upgrading();
    this.schema.stores[name] = {};
    return upgrade.objectStore(name);
  }

  deleteObjectStore(name: string): void {
    this.#upgrading().objectStore(name).clear();
    delete this.schema.stores[name];
  }

  // The SQLite connection is not this database's to close.
  close(): void {}

  /** Runs `onupgradeneeded`. Its changes to the schema are saved in the same transaction as its other writes. */
  async upgrade(request: OpenRequest, version: number): Promise<void> {
    const oldVersion = this.version;
    const upgrade = this.transaction();
    let isComplete = false;
    upgrade.write(SCHEMAS, (records) => {
      records.put(SCHEMAS, primaryKey(this.name), encodeValue(this.schema), {});
      isComplete = true;
    });
    this.schema.version = version;
    this.#upgrade = upgrade;
    Object.assign(request, { result: this, transaction: upgrade, readyState: "done" });
    request.onupgradeneeded?.({ target: request, oldVersion });
    await upgrade.ended;
    this.#upgrade = undefined;
    request.transaction = null;
    if (upgrade.error || !isComplete) throw upgrade.error ?? new DOMException("The upgrade failed.", "AbortError");
  }

  #upgrading(): DatabaseTransaction {
    if (!this.#upgrade) throw new DOMException("The database is not being upgraded.", "InvalidStateError");
    return this.#upgrade;
  }
}

const opening = new Map<string, Backend>();

async function openDatabase(request: OpenRequest, fullName: string, wanted?: number): Promise<Database> {
  const [prefix = "", name = ""] = fullName.split("::");
  const backend = opening.get(prefix);
  if (!backend) throw new DOMException(`There is no database ${fullName}.`, "NotFoundError");
  await backend.idle;
  const database = new Database(backend, name);
  const version = wanted ?? Math.max(1, database.version);
  if (version < database.version) throw new DOMException("The database is of a later version.", "VersionError");
  if (version > database.version) await database.upgrade(request, version);
  return database;
}

const globals = {
  indexedDB: {
    open(name: string, version?: number): OpenRequest {
      const request = new OpenRequest(null);
      openDatabase(request, name, version).then(
        (database) => request.succeed(database),
        (error: unknown) => request.fail(asDomException(error)),
      );
      return request;
    },
  },
  IDBCursor: Cursor,
  IDBCursorWithValue: Cursor,
  IDBDatabase: Database,
  IDBKeyRange: KeyRange,
  IDBOpenDBRequest: OpenRequest,
  IDBRequest: Request,
};

/** While `open` runs, a database named `<prefix>::<name>` in the global `indexedDB` is one of `backend`. */
export async function withIndexedDb<T>(backend: Backend, open: (prefix: string) => Promise<T>): Promise<T> {
  Object.assign(globalThis, globals);
  const prefix = randomUUID();
  opening.set(prefix, backend);
  try {
    return await open(prefix);
  } finally {
    opening.delete(prefix);
  }
}
