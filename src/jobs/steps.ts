import { hash, randomBytes } from "node:crypto";
import type { Store } from "../db/store.ts";
import type { WaitKind } from "./hold.ts";
import type { Journal } from "./journal.ts";

/** Past this many bytes in its unfinished jobs, what a module reads is no longer kept whole. */
export const MOST_NOTED_BYTES = 32 * 2 ** 20;

const NOTES_ROW = "/notes";

/** How a handler tells its job what it is waiting for. */
export interface Waiting {
  wait<T>(work: Promise<T>, kind: WaitKind): Promise<T>;
  /** A wait that holds up nothing, since what ends it may be next in the same lane. */
  waitForUser<T>(work: Promise<T>): Promise<T>;
  isWaitingForUser(): boolean;
  /** Resolves when the job next waits for a user, or ends. */
  nextPause(): Promise<void>;
  /** The handler has no code left to run for now. If it is waiting for a user, the job's lock is given up. */
  rest(): void;
  /** To be awaited before the handler runs more code. Undefined when the job needs no lock back. */
  retakeLock(): Promise<void> | undefined;
  /** How often the job has taken its lock back. */
  lockRetaken(): number;
}

/** The job that steps belong to. */
export interface StepsOwner {
  store: Store;
  /** The same on every attempt at one job, and different for every job. */
  jobId: string;
  /** Without one, nothing is recorded. */
  journal: Journal | undefined;
  waiting: Waiting;
  /** See `Job.countsSteps`. */
  countsSteps: boolean;
}

/** A write whose maker commits it. */
export interface OpenStep<T> {
  /** Saves the result in the current transaction. */
  record(result: T): void;
  /** Saves `fresh` and all that the handler has read, unless an earlier attempt did. Resolves to the saved ticket. */
  ticket(fresh: string): Promise<string>;
}

const NOT_WAITING: Waiting = {
  wait: (work) => work,
  waitForUser: (work) => work,
  isWaitingForUser: () => false,
  nextPause: async () => {},
  rest() {},
  retakeLock: () => undefined,
  lockRetaken: () => 0,
};

/**
 * The steps of one piece of the host's own work: a stage of dispatch, or one host call. When that work runs again
 * after a crash, a step that was taken gives its recorded result and is not taken twice. Steps are numbered within
 * their name, which is sound for code that takes the same path each time. A module's calls are matched by `CallLog`.
 */
export class Steps {
  #counts: Map<string, number> | undefined;

  constructor(
    readonly owner: StepsOwner,
    readonly scope: string,
    /** False within a call whose whole outcome a `CallLog` notes. */
    private readonly notesReads = true,
  ) {}

  /** Steps for work that is never run again. */
  static unrecorded(store: Store): Steps {
    const jobId = randomBytes(12).toString("hex");
    return new Steps({ store, jobId, journal: undefined, waiting: NOT_WAITING, countsSteps: false }, "");
  }

  /** Steps for what a handler leaves running after its end. They are not recorded, and no job waits with them. */
  detached(): Steps {
    return new Steps({ ...this.owner, journal: undefined, waiting: NOT_WAITING }, `${this.scope} late`);
  }

  get waiting(): Waiting {
    return this.owner.waiting;
  }

  /** Whether an earlier attempt took the first step of this name. */
  isTaken(name: string): boolean {
    return this.#recall(`${this.scope}/${name}#1`) !== undefined;
  }

  read<T>(name: string, look: () => T): T {
    const step = this.#next(name);
    const earlier = this.#recall(step);
    return earlier === undefined ? this.#note(step, look()) : decode(earlier);
  }

  /** A `read` that is asynchronous. */
  async look<T>(name: string, work: () => Promise<T>): Promise<T> {
    const step = this.#next(name);
    const earlier = this.#recall(step);
    return earlier === undefined ? this.#note(step, await work()) : decode(earlier);
  }

  /** A read from outside the database. It may be repeated, unless a later write has saved its result. */
  fetch<T>(name: string, work: () => Promise<T>, kind?: WaitKind): Promise<T> {
    return this.look(name, () => this.wait(work(), kind));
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
    const { journal, store } = this.owner;
    const step = this.#next(name);
    const make = (): string => encode(change(this.#idOf(step)));
    if (!journal) void store.soon(make);
    else if (!journal.has(step)) journal.defer(step, make, isUrgent);
  }

  /** Records that a point was reached, with the job's next commit. */
  mark(name: string): void {
    this.owner.journal?.defer(this.#next(name), () => "[]", false);
  }

  /** Saves what has been noted soon, though nothing has been changed. */
  saveNotes(): void {
    this.owner.journal?.defer(NOTES_ROW, () => "[]", true);
  }

  /** A write that first needs something from outside. `prepare` is skipped too when the write has been made. */
  async writeAfter<P, T>(
    name: string,
    prepare: () => P | Promise<P>,
    change: (id: string, prepared: P) => T,
  ): Promise<T> {
    const step = this.#next(name);
    const earlier = this.#recall(step);
    if (earlier !== undefined) return decode(earlier);
    const pending = prepare();
    const prepared = pending instanceof Promise ? await this.wait<P>(pending) : pending;
    return this.#write(step, (id) => change(id, prepared));
  }

  /** A write that `work` makes and records, as on a storage engine. */
  async apply<T>(name: string, work: (step: OpenStep<T>) => Promise<T>): Promise<T> {
    const step = this.#next(name);
    const earlier = this.#recall(step);
    if (earlier !== undefined) return decode(earlier);
    return work({
      record: (result) => this.owner.journal?.record(step, encode(result)),
      ticket: (fresh) => this.#write(`${step} ticket`, () => fresh),
    });
  }

  /**
   * A change outside the database. What led to it is saved before it starts, and its result when it ends; only a crash
   * in between repeats it. Work whose decisive change is one transaction of its own calls `commit` inside that.
   */
  async task<T>(name: string, work: (commit: (result: T) => void) => Promise<T>, kind?: WaitKind): Promise<T> {
    const step = this.#next(name);
    const earlier = this.#recall(step);
    if (earlier !== undefined) return decode(earlier);
    if (this.owner.journal) await this.#write(`${step} begun`, () => {});
    const result = await this.wait(
      work((early) => this.owner.journal?.record(step, encode(early))),
      kind,
    );
    return this.#recall(step) === undefined && this.owner.journal ? this.#write(step, () => result) : result;
  }

  /** Makes the steps of work that another module does for this handler, from their start at each call. */
  nested(name: string): () => Steps {
    const scope = this.#next(name);
    return () => new Steps(this.owner, scope);
  }

  /** Marks the time in which the handler only waits. */
  wait<T>(work: Promise<T>, kind: WaitKind = "other"): Promise<T> {
    return this.owner.waiting.wait(work, kind);
  }

  /** 32 hex digits that are the same on every attempt, and that nobody outside can foresee. */
  seed(): string {
    return this.seeds().seed;
  }

  /** `seed`, and another like it that cannot be worked out from that one. */
  seeds(): { seed: string; secretSeed: string } {
    const both = hash("sha256", `${saltOf(this.owner.store)} ${this.owner.jobId} ${this.scope}`);
    return { seed: both.slice(0, 32), secretSeed: both.slice(32) };
  }

  async #write<T>(step: string, change: (id: string) => T): Promise<T> {
    const { journal, store } = this.owner;
    const earlier = this.#recall(step);
    if (earlier !== undefined) return decode(earlier);
    return store.durably(() => {
      journal?.applyDeferred();
      const result = change(this.#idOf(step));
      journal?.record(step, encode(result));
      return result;
    });
  }

  #note<T>(step: string, result: T): T {
    const { journal } = this.owner;
    if (!journal || !this.notesReads) return result;
    const json = encode(result);
    if (journal.notedBytes(step) + json.length <= MOST_NOTED_BYTES) journal.note(step, json);
    return result;
  }

  #recall(step: string): string | undefined {
    return this.owner.journal?.recall(step);
  }

  #idOf(step: string): string {
    return digest(`${this.owner.jobId} ${step}`);
  }

  #next(name: string): string {
    this.#counts ??= new Map();
    const count = (this.#counts.get(name) ?? 0) + 1;
    this.#counts.set(name, count);
    return `${this.scope}/${name}#${count}`;
  }
}

const salts = new WeakMap<Store, string>();

/** A secret that is made with the database, and never changes. */
export function saltOf(store: Store): string {
  const salt = salts.get(store) ?? store.setting<string>("salt") ?? "";
  salts.set(store, salt);
  return salt;
}

export function digest(text: string): string {
  return hash("sha256", text).slice(0, 32);
}

// The list keeps `undefined` apart from `null`.
function encode(result: unknown): string {
  return JSON.stringify(result === undefined ? [] : [result]);
}

function decode<T>(json: string): T {
  return (JSON.parse(json) as T[])[0] as T;
}
