import { hash, randomBytes } from "node:crypto";
import type { Store } from "../db/store.ts";

/** Where steps are remembered: a job's rows in the journal. */
export interface Journal {
  /** The same on every attempt at one job, and different for every job. */
  readonly id: string;
  /** The result as JSON, if the step has been taken. */
  recall(step: string): string | undefined;
  /** Remembers a result that changed nothing. It is saved with the next `record`. */
  note(step: string, result: string): void;
  /** Saves a result in the current transaction. */
  record(step: string, result: string): void;
  /** Makes and records a change later: with the next `record` or the job's end, and if it is urgent, in this turn. */
  writeBehind(step: string, change: () => string, isUrgent: boolean): void;
  /** Makes those changes now, in the current transaction. */
  catchUp(): void;
  wait<T>(work: Promise<T>, forSendQueue: boolean): Promise<T>;
  waitForUser<T>(work: Promise<T>): Promise<T>;
  nextPause(): Promise<void>;
}

/** A write whose maker commits it. */
export interface OpenStep<T> {
  /** Saves the result in the current transaction. */
  record(result: T): void;
  /** Saves `fresh` and all that the handler has read, unless an earlier attempt did. Resolves to the saved ticket. */
  ticket(fresh: string): Promise<string>;
}

/**
 * One handler's steps. When the handler runs again after a crash, a step that was taken gives its recorded result
 * and is not taken twice. Steps are numbered within their name, so that calls of different kinds may swap places.
 */
export class Steps {
  readonly #counts = new Map<string, number>();

  constructor(
    private readonly store: Store,
    private readonly journal: Journal,
    private readonly scope: string,
  ) {}

  /** Steps for work that is never run again. */
  static unrecorded(store: Store): Steps {
    const id = randomBytes(12).toString("hex");
    return new Steps(
      store,
      {
        id,
        recall: () => undefined,
        note() {},
        record() {},
        writeBehind: (_step, change) => void store.soon(change),
        catchUp() {},
        wait: (work) => work,
        waitForUser: (work) => work,
        nextPause: async () => {},
      },
      "",
    );
  }

  /** Whether an earlier attempt took the first step of this name. */
  isTaken(name: string): boolean {
    return this.journal.recall(`${this.scope}/${name}#1`) !== undefined;
  }

  read<T>(name: string, look: () => T): T {
    const step = this.#next(name);
    const earlier = this.journal.recall(step);
    if (earlier !== undefined) return decode(earlier);
    const result = look();
    this.journal.note(step, encode(result));
    return result;
  }

  /** Makes a change and records it, atomically. `change` gets an id that is the step's own on every attempt. */
  write<T>(name: string, change: (id: string) => T): Promise<T> {
    return this.#write(this.#next(name), change);
  }

  /**
   * A write that cannot fail, and that the handler need not wait for. It still comes before the job's later ones, and
   * it shares their commit. Unless it is urgent, it waits for one.
   */
  writeBehind(name: string, change: (id: string) => unknown, { isUrgent = true } = {}): void {
    const step = this.#next(name);
    if (this.journal.recall(step) !== undefined) return;
    this.journal.writeBehind(step, () => encode(change(this.#idOf(step))), isUrgent);
  }

  /** A write that first needs something from outside. `prepare` is skipped too when the write has been made. */
  async writeAfter<P, T>(
    name: string,
    prepare: () => P | Promise<P>,
    change: (id: string, prepared: P) => T,
  ): Promise<T> {
    const step = this.#next(name);
    const earlier = this.journal.recall(step);
    if (earlier !== undefined) return decode(earlier);
    const pending = prepare();
    const prepared = pending instanceof Promise ? await this.wait<P>(pending) : pending;
    return this.#write(step, (id) => change(id, prepared));
  }

  /** Work outside the database. It may be repeated, unless a later write has saved its result. */
  fetch<T>(name: string, work: () => Promise<T>): Promise<T> {
    return this.look(name, () => this.wait(work()));
  }

  /** A write that `work` makes and records, as on a storage engine. */
  async apply<T>(name: string, work: (step: OpenStep<T>) => Promise<T>): Promise<T> {
    const step = this.#next(name);
    const earlier = this.journal.recall(step);
    if (earlier !== undefined) return decode(earlier);
    return work({
      record: (result) => this.journal.record(step, encode(result)),
      ticket: (fresh) => this.#write(`${step} ticket`, () => fresh),
    });
  }

  /** A `read` that is asynchronous. */
  async look<T>(name: string, work: () => Promise<T>): Promise<T> {
    const step = this.#next(name);
    const earlier = this.journal.recall(step);
    if (earlier !== undefined) return decode(earlier);
    const result = await work();
    this.journal.note(step, encode(result));
    return result;
  }

  /**
   * Long work whose decisive change is one transaction of its own. It calls `commit` inside that transaction,
   * and is then never done again.
   */
  async task<T>(name: string, work: (commit: (result: T) => void) => Promise<T>): Promise<T> {
    const step = this.#next(name);
    const earlier = this.journal.recall(step);
    if (earlier !== undefined) return decode(earlier);
    const result = await this.wait(work((early) => this.journal.record(step, encode(early))));
    return this.journal.recall(step) === undefined ? this.#write(step, () => result) : result;
  }

  /** Makes the steps of work that another module does for this handler, from their start at each call. */
  nested(name: string): () => Steps {
    const scope = this.#next(name);
    return () => new Steps(this.store, this.journal, scope);
  }

  /** Marks the time in which the handler only waits. */
  wait<T>(work: Promise<T>, { forSendQueue = false } = {}): Promise<T> {
    return this.journal.wait(work, forSendQueue);
  }

  /** A wait that holds up nothing, since what ends it may be next in the same lane. */
  waitForUser<T>(work: Promise<T>): Promise<T> {
    return this.journal.waitForUser(work);
  }

  /** Resolves when the job next waits for a user, or ends. */
  nextPause(): Promise<void> {
    return this.journal.nextPause();
  }

  /** 32 hex digits that are the same on every attempt, and that nobody outside can foresee. */
  seed(): string {
    return digest(`${saltOf(this.store)} ${this.journal.id} ${this.scope}`);
  }

  async #write<T>(step: string, change: (id: string) => T): Promise<T> {
    const earlier = this.journal.recall(step);
    if (earlier !== undefined) return decode(earlier);
    return this.store.durably(() => {
      this.journal.catchUp();
      const result = change(this.#idOf(step));
      this.journal.record(step, encode(result));
      return result;
    });
  }

  #idOf(step: string): string {
    return digest(`${this.journal.id} ${step}`);
  }

  #next(name: string): string {
    const count = (this.#counts.get(name) ?? 0) + 1;
    this.#counts.set(name, count);
    return `${this.scope}/${name}#${count}`;
  }
}

const salts = new WeakMap<Store, string>();

function saltOf(store: Store): string {
  const salt = salts.get(store) ?? store.setting<string>("salt") ?? "";
  salts.set(store, salt);
  return salt;
}

function digest(text: string): string {
  return hash("sha256", text).slice(0, 32);
}

// The list keeps `undefined` apart from `null`.
function encode(result: unknown): string {
  return JSON.stringify(result === undefined ? [] : [result]);
}

function decode<T>(json: string): T {
  return (JSON.parse(json) as T[])[0] as T;
}
