import { deferred } from "../../../base/async.ts";
import { messageOf } from "../../../base/errors.ts";
import type { Store } from "../../../db/store.ts";
import { Records } from "./records.ts";

export type Listener = ((event: { target: unknown; oldVersion?: number }) => void) | null;

/** IDBRequest. */
export class Request {
  readyState: "pending" | "done" = "pending";
  result: unknown;
  error: DOMException | null = null;
  onsuccess: Listener = null;
  onerror: Listener = null;

  constructor(public transaction: Transaction | null) {}

  succeed(result: unknown): void {
    this.result = result;
    this.readyState = "done";
    this.onsuccess?.({ target: this });
  }

  fail(error: DOMException): void {
    this.error = error;
    this.readyState = "done";
    this.onerror?.({ target: this });
  }
}

/** An IndexedDB database's access to SQLite. Its transactions run one at a time. */
export class Backend {
  readonly records: Records;
  /** Resolves when every transaction so far has ended. */
  idle: Promise<void> = Promise.resolve();

  constructor(readonly store: Store) {
    this.records = new Records(store);
  }
}

const UNDO = Symbol("undo");

/**
 * IDBTransaction, without `objectStore`. It spans several turns of the event loop, during which other code uses the
 * same SQLite connection, so its writes are buffered and committed together. It completes only once they are in the
 * database.
 */
export class Transaction {
  error: DOMException | null = null;
  oncomplete: Listener = null;
  onabort: Listener = null;
  onerror: Listener = null;
  /** Resolves when it has completed or aborted. */
  readonly ended: Promise<void>;
  readonly #queue: { request: Request; perform: () => unknown }[] = [];
  readonly #writes: { store: string; apply: (records: Records) => void }[] = [];
  #state: "open" | "committing" | "aborted" | "over" = "open";
  #wake = (): void => {};

  constructor(private readonly backend: Backend) {
    this.ended = backend.idle.then(() => this.#run());
    backend.idle = this.ended;
  }

  commit(): void {
    this.#leave("committing");
  }

  abort(): void {
    this.#leave("aborted");
  }

  /** Queues an operation, whose result becomes the request's. */
  request(perform: () => unknown, request = new Request(this)): Request {
    if (this.#state !== "open") throw new DOMException("The transaction has ended.", "TransactionInactiveError");
    request.readyState = "pending";
    this.#queue.push({ request, perform });
    this.#wake();
    return request;
  }

  write(store: string, apply: (records: Records) => void): void {
    this.#writes.push({ store, apply });
  }

  /** Reads a store as this transaction's own writes have left it. */
  read<T>(store: string, look: (records: Records) => T): T {
    const { records, store: db } = this.backend;
    const own = this.#writes.filter((write) => write.store === store);
    if (own.length === 0) return look(records);
    let result: T | undefined;
    try {
      db.transaction(() => {
        for (const { apply } of own) apply(records);
        result = look(records);
        throw UNDO;
      });
    } catch (error) {
      if (error !== UNDO) throw error;
    }
    return result as T;
  }

  #leave(state: "committing" | "aborted"): void {
    if (this.#state === "open") this.#state = state;
    this.#wake();
  }

  async #run(): Promise<void> {
    do this.#performQueued();
    while (this.#state === "open" && (await this.#isUsedAgain()));
    const isAborted = this.#state === "aborted";
    this.#state = "over";
    if (!isAborted && this.#writes.length > 0) await this.#save();
    if (isAborted || this.error) this.onabort?.({ target: this });
    else this.oncomplete?.({ target: this });
  }

  #performQueued(): void {
    for (let next = this.#queue.shift(); next; next = this.#queue.shift()) {
      let result: unknown;
      try {
        if (this.#state === "aborted") throw new DOMException("The transaction was aborted.", "AbortError");
        result = next.perform();
      } catch (error) {
        this.#state = "aborted";
        this.error ??= asDomException(error);
        next.request.fail(asDomException(error));
        continue;
      }
      next.request.succeed(result);
    }
  }

  // As in a browser, a transaction commits by itself when a turn of the event loop brings no new request.
  async #isUsedAgain(): Promise<boolean> {
    const used = deferred<boolean>();
    const turn = setImmediate(() => used.resolve(false));
    this.#wake = () => used.resolve(true);
    const isUsed = await used.promise;
    clearImmediate(turn);
    return isUsed || this.#queue.length > 0;
  }

  async #save(): Promise<void> {
    const { records, store } = this.backend;
    try {
      await store.durably(() => {
        for (const { apply } of this.#writes) apply(records);
      });
    } catch (error) {
      this.error = asDomException(error);
    }
  }
}

export function asDomException(error: unknown): DOMException {
  return error instanceof DOMException ? error : new DOMException(messageOf(error), "UnknownError");
}
