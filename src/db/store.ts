import { setTimeout as sleep } from "node:timers/promises";
import type { Database, Statement } from "better-sqlite3";
import { codeOf, messageOf, PlainError } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";

type Parameter = string | number | Uint8Array | null;

interface Queued {
  work(): unknown;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

// Nearly every event reads these tables, and hardly any changes them, so `remember` caches what is read from them.
const SETTLED_TABLES = "rooms room_state room_upgrades once_encrypted room_settings roles access_rules locales".split(
  " ",
);
const MOST_REMEMBERED = 5000;
const MOST_GATHERED = 8 * 2 ** 20;
const DISK_TROUBLE = /^SQLITE_(FULL|IOERR|CANTOPEN|BUSY|READONLY)/;
const FIRST_RETRY_MS = 20;
const LONGEST_RETRY_MS = 1000;

/** Whether the disk, and not the statement, is to blame. */
export function isDiskTrouble(error: unknown): boolean {
  return DISK_TROUBLE.test(codeOf(error) ?? "");
}

/** Work of a bot that has stopped came back to its database. Its job is stored, and goes on at the next start. */
export class StoreClosed extends Error {
  constructor() {
    super("The database connection is not open");
  }
}

/** The open database: cached statements, transactions, and retries on a full disk. */
export class Store {
  /** Called after each commit, before anything else has learnt of it. */
  onCommit: (() => void) | undefined;
  readonly #db: Database;
  readonly #log: Logger;
  readonly #statements = new Map<string, Statement<Parameter[]>>();
  readonly #remembered = new Map<string, Map<string, unknown>>();
  readonly #transact: (work: () => unknown) => unknown;
  readonly #committed: (() => void)[] = [];
  readonly #undoings: (() => void)[] = [];
  readonly #queued: Queued[] = [];
  #isClosed = false;
  #stalled = 0;
  #trouble = "";
  #recoveredAt = -Infinity;

  constructor(db: Database, log: Logger) {
    this.#db = db;
    this.#log = log;
    // Transactions take the write lock at once (BEGIN IMMEDIATE). `keymoji keys` writes from another process, and after
    // such a write a transaction that began as a reader could not go on to write.
    this.#transact = db.transaction((work: () => unknown) => work()).immediate;
    this.#forgetOnChange();
  }

  get<Row>(sql: string, ...parameters: Parameter[]): Row | undefined {
    return this.#prepare(sql).get(...parameters) as Row | undefined;
  }

  /** Write a limit as `LIMIT +?`. With a bare `?` there, SQLite compiles the statement again at every call. */
  all<Row>(sql: string, ...parameters: Parameter[]): Row[] {
    return this.#prepare(sql).all(...parameters) as Row[];
  }

  /**
   * Reads rows until their text exceeds `most` characters, including the row that does. `isOver` says whether one did.
   */
  upTo<Row extends object>(most: number, sql: string, ...parameters: Parameter[]): { rows: Row[]; isOver: boolean } {
    const rows: Row[] = [];
    let size = 0;
    for (const row of this.#prepare(sql).iterate(...parameters) as Iterable<Row>) {
      rows.push(row);
      for (const value of Object.values(row)) if (typeof value === "string") size += value.length;
      if (size > most) break;
    }
    return { rows, isOver: size > most };
  }

  /**
   * Like `all`, but throws past 8 MiB. For rows that hold a module's values, which together can be more than the bot
   * should parse at once.
   */
  gather<Row extends object>(sql: string, ...parameters: Parameter[]): Row[] {
    const { rows, isOver } = this.upTo<Row>(MOST_GATHERED, sql, ...parameters);
    if (isOver) throw new PlainError("A list may gather 8 MiB; ask for fewer entries.");
    return rows;
  }

  /** Returns how many rows changed. */
  run(sql: string, ...parameters: Parameter[]): number {
    return this.#prepare(sql).run(...parameters).changes;
  }

  /** The new row's id; undefined when the statement added none. */
  insert(sql: string, ...parameters: Parameter[]): number | undefined {
    const { changes, lastInsertRowid } = this.#prepare(sql).run(...parameters);
    return changes > 0 ? Number(lastInsertRowid) : undefined;
  }

  /**
   * Caches the result of `read`, which must read only `SETTLED_TABLES`. Callers share the cached value until one of
   * those tables is written to.
   */
  remember<T>(kind: string, key: string, read: () => T): Readonly<T> {
    const known = this.#remembered.get(kind);
    const value = known?.get(key) as T;
    if (value !== undefined || known?.has(key)) return value;
    const fresh = read();
    this.#remembered.set(kind, (known && known.size < MOST_REMEMBERED ? known : new Map()).set(key, fresh));
    return fresh;
  }

  /** Runs `work` atomically. Transactions nest. */
  transaction<T>(work: () => T): T {
    if (this.#isClosed) throw new StoreClosed();
    const isOutermost = !this.#db.inTransaction;
    if (isOutermost) this.#commitQueued();
    const effects = this.#committed.length;
    const undoings = this.#undoings.length;
    let result: T;
    try {
      result = this.#transact(work) as T;
    } catch (error) {
      this.#committed.length = effects;
      this.#remembered.clear();
      for (const undo of this.#undoings.splice(undoings).reverse()) undo();
      throw error;
    }
    if (!isOutermost) return result;
    this.#undoings.length = 0;
    this.onCommit?.();
    for (const effect of this.#committed.splice(0)) effect();
    return result;
  }

  /** Runs `work` as part of the current transaction, or else in one of its own. */
  joining<T>(work: () => T): T {
    return this.#db.inTransaction ? work() : this.transaction(work);
  }

  /** Defers a change in memory until the current transaction has committed, so that a rollback leaves no trace. */
  afterCommit(effect: () => void): void {
    if (this.#db.inTransaction) this.#committed.push(effect);
    else effect();
  }

  /** Takes back a change in memory, should the current transaction be rolled back. */
  afterRollback(undo: () => void): void {
    if (this.#db.inTransaction) this.#undoings.push(undo);
  }

  /**
   * A transaction that is retried for as long as the disk is full or failing, so that its caller cannot go on with
   * unsaved work. The first attempt is synchronous. `work` may run more than once.
   */
  async durably<T>(work: () => T): Promise<T> {
    const first = this.#attempt(work);
    if ("result" in first) return first.result;
    this.#trouble = first.trouble;
    if (this.#stalled++ === 0)
      this.#log.error(`The database cannot be written (${first.trouble}); is the disk full? Waiting`);
    try {
      for (let wait = FIRST_RETRY_MS; ; wait = Math.min(2 * wait, LONGEST_RETRY_MS)) {
        await sleep(wait);
        const next = this.#attempt(work);
        if ("result" in next) return next.result;
      }
    } finally {
      this.#recoveredAt = performance.now();
      if (--this.#stalled === 0) this.#log.info("The database can be written again");
    }
  }

  /** A best-effort write: it is skipped if the disk fails or the database has been closed. */
  ifPossible(work: () => unknown): void {
    try {
      if (this.isOpen) work();
    } catch (error) {
      if (!isDiskTrouble(error)) throw error;
    }
  }

  /**
   * Like `durably`, but all calls in one turn of the event loop share one commit, since a commit costs far more than a
   * statement. The work is still committed before any transaction that begins later.
   */
  soon<T>(work: () => T): Promise<T> {
    return new Promise((resolve, reject) => {
      if (this.#queued.push({ work, resolve, reject }) === 1) setImmediate(() => this.#commitQueued());
    });
  }

  /** Whether work that was given to `soon` has yet to be tried. */
  get isCommitDue(): boolean {
    return this.#queued.length > 0;
  }

  /** Whether any write has had to wait for the disk in the last `ms`. */
  hasStalledWithin(ms: number): boolean {
    return this.#stalled > 0 || performance.now() - this.#recoveredAt < ms;
  }

  /** Why writes are waiting for the disk, while any are. */
  get trouble(): string | undefined {
    return this.#stalled > 0 ? this.#trouble : undefined;
  }

  /** One of the bot's own small JSON values, such as the sync token. */
  setting<T>(key: string): T | undefined {
    const row = this.get<{ value: string }>("SELECT value FROM settings WHERE key = ?", key);
    return row && (JSON.parse(row.value) as T);
  }

  /** `undefined` deletes it. */
  setSetting(key: string, value: unknown): void {
    if (value === undefined) this.run("DELETE FROM settings WHERE key = ?", key);
    else this.run("INSERT OR REPLACE INTO settings (key, value) VALUES (?, ?)", key, JSON.stringify(value));
  }

  /** The whole database as it is now, for `openMemoryStore`. */
  snapshot(): Buffer {
    return this.#db.serialize();
  }

  get isOpen(): boolean {
    return !this.#isClosed;
  }

  close(): void {
    this.#commitQueued();
    this.#isClosed = true;
    this.#db.close();
  }

  #commitQueued(): void {
    if (this.#queued.length === 0) return;
    const queued = this.#queued.splice(0);
    let isCommitted = false;
    try {
      const results = this.transaction(() => {
        this.afterCommit(() => {
          isCommitted = true;
        });
        return queued.map(({ work }) => work());
      });
      for (const [index, { resolve }] of queued.entries()) resolve(results[index]);
    } catch (error) {
      // Retry each piece of work in its own transaction, so that one failure does not fail the others.
      for (const { work, resolve, reject } of queued) {
        if (isCommitted) reject(error);
        else resolve(this.durably(work));
      }
    }
  }

  #attempt<T>(work: () => T): { result: T } | { trouble: string } {
    try {
      return { result: this.transaction(work) };
    } catch (error) {
      if (!isDiskTrouble(error)) throw error;
      return { trouble: messageOf(error) };
    }
  }

  #prepare(sql: string): Statement<Parameter[]> {
    if (this.#isClosed) throw new StoreClosed();
    let statement = this.#statements.get(sql);
    if (!statement) {
      statement = this.#db.prepare<Parameter[]>(sql);
      this.#statements.set(sql, statement);
    }
    return statement;
  }

  /** SQLite itself tells of each change, one by a cascade too. Temporary triggers are this connection's, and are not stored. */
  #forgetOnChange(): void {
    this.#db.function("forget_remembered", () => this.#remembered.clear());
    const triggers = SETTLED_TABLES.flatMap((table) =>
      ["INSERT", "UPDATE", "DELETE"].map(
        (change) =>
          `CREATE TEMP TRIGGER ${table}_${change} AFTER ${change} ON ${table} BEGIN SELECT forget_remembered(); END`,
      ),
    );
    this.#db.exec(triggers.join(";"));
  }
}
