import { deferred } from "../base/async.ts";
import type { Store } from "../db/store.ts";
import type { JournalQuota, QuotaShare } from "./journal-quota.ts";
import { type Journal, Steps } from "./steps.ts";
import type { Task } from "./tasks.ts";

// Past this, what a handler reads is no longer remembered; what it changes always is.
const MOST_NOTED_BYTES = 4 * 2 ** 20;

export interface InboxRow {
  seq: number;
  id: string;
  lane: string;
  task: string;
  crashes: number;
}

/** One attempt at an inbox row, with the journal of all the attempts before it. */
export class Job implements Journal {
  readonly id: string;
  readonly lane: string;
  readonly task: Task;
  /** Whether an earlier attempt got as far as changing something. */
  readonly isResumed: boolean;
  readonly #results = new Map<string, string>();
  readonly #unsaved = new Map<string, string>();
  readonly #behind: (() => void)[] = [];
  readonly #share: QuotaShare;
  #crashes: number;
  /** A first attempt stays suspected through its early waits. One false count does no harm, and a commit is not free. */
  #isLenient: boolean;
  #notedBytes = 0;
  #waits = 0;
  #sendWaits = 0;
  #userWaits = 0;
  #pause = deferred();
  #queueing = false;
  #finished = false;

  constructor(
    private readonly store: Store,
    private readonly row: InboxRow,
    quota: JournalQuota,
  ) {
    this.#share = quota.open();
    this.id = row.id;
    this.lane = row.lane;
    this.#crashes = row.crashes;
    this.#isLenient = row.crashes === 0;
    this.task = JSON.parse(row.task) as Task;
    const journal = store.all<{ step: string; result: string }>(
      "SELECT step, result FROM journal WHERE seq = ?",
      row.seq,
    );
    for (const { step, result } of journal) {
      this.#results.set(step, result);
      this.#share.add(step, result);
    }
    this.isResumed = journal.length > 0;
  }

  get isWaitingToSend(): boolean {
    return this.#sendWaits > 0;
  }

  /** Whether the job has yet to start its handler, so that letting its lane move on would break the order. */
  get isQueueing(): boolean {
    return this.#queueing;
  }

  async holdLane<T>(work: Promise<T>): Promise<T> {
    this.#queueing = true;
    try {
      return await this.wait(work, false);
    } finally {
      this.#queueing = false;
    }
  }

  /** The steps of one handler, counted from the start. */
  steps(scope: string): Steps {
    return new Steps(this.store, this, scope);
  }

  recall(step: string): string | undefined {
    return this.#results.get(step);
  }

  note(step: string, result: string): void {
    if (this.#finished || this.#notedBytes + result.length > MOST_NOTED_BYTES) return;
    this.#notedBytes += result.length;
    this.#results.set(step, result);
    this.#unsaved.set(step, result);
  }

  record(step: string, result: string): void {
    this.catchUp();
    this.#save(step, result);
  }

  writeBehind(step: string, change: () => string, isUrgent: boolean): void {
    this.#behind.push(() => this.#save(step, change()));
    if (isUrgent) void this.saveSoon();
  }

  catchUp(): void {
    if (this.#behind.length === 0) return;
    const changes = this.#behind.splice(0);
    this.store.afterRollback(() => this.#behind.unshift(...changes));
    for (const change of changes) change();
  }

  /** Resolves when what has been put off is saved. A change that fails stays, and fails the job's next step or its end. */
  async saveSoon(): Promise<void> {
    if (this.#behind.length > 0) await this.store.soon(() => this.catchUp()).catch(() => {});
  }

  /** The job is taking a while, so what it has put off is saved. */
  linger(): void {
    if (!this.store.isOpen) return;
    void this.saveSoon();
    if (!this.#isLenient) return;
    this.#isLenient = false;
    if (this.#waits > 0) this.suspect(false);
  }

  // A job whose end is in the same commit needs no journal, and most end so.
  #save(step: string, result: string): void {
    if (this.#finished) return;
    this.#share.requireRoom(step, result);
    for (const entry of [...this.#unsaved, [step, result]]) {
      this.store.run("INSERT OR REPLACE INTO journal (seq, step, result) VALUES (?, ?, ?)", this.row.seq, ...entry);
    }
    // A job that gets further than before was not what stopped the earlier attempts.
    if (this.#crashes > 0) this.#countCrashes(Number(this.#waits === 0));
    this.store.afterCommit(() => {
      this.#crashes = 0;
      if (!this.#finished) this.#share.add(step, result);
      this.#unsaved.clear();
      this.#results.set(step, result);
    });
  }

  // A job that is only waiting when the process dies did not crash it.
  async wait<T>(work: Promise<T>, forSendQueue: boolean): Promise<T> {
    if (this.#waits++ === 0 && !this.#isLenient) this.suspect(false);
    if (forSendQueue) this.#sendWaits++;
    try {
      return await work;
    } finally {
      if (forSendQueue) this.#sendWaits--;
      if (--this.#waits === 0 && !this.#isLenient) this.suspect(true);
    }
  }

  get isWaitingForUser(): boolean {
    return this.#userWaits > 0;
  }

  async waitForUser<T>(work: Promise<T>): Promise<T> {
    this.linger();
    this.#userWaits++;
    this.#pause.resolve();
    this.#pause = deferred();
    try {
      return await work;
    } finally {
      this.#userWaits--;
    }
  }

  nextPause(): Promise<void> {
    return this.#pause.promise;
  }

  /** Resolves when a crash would be counted against the job, which may then run. */
  begin(): Promise<void> {
    return this.store.soon(() => this.#countCrashes(this.#crashes + 1));
  }

  /** Counts a crash against the job in advance, or takes it back. */
  suspect(suspected: boolean): void {
    if (!this.#finished) this.store.ifPossible(() => this.#countCrashes(this.#crashes + Number(suspected)));
  }

  /** Leaves the job in the inbox, for the next start. */
  abandon(): void {
    this.suspect(false);
    this.#pause.resolve();
  }

  /** Takes the row and its journal out of the inbox. */
  finish(alongside?: () => void): Promise<void> {
    this.#finished = true;
    this.#share.close();
    this.#behind.push(() => {
      alongside?.();
      this.store.run("DELETE FROM inbox WHERE seq = ?", this.row.seq);
      this.store.afterCommit(() => {
        this.#pause.resolve();
        this.#results.clear();
        this.#unsaved.clear();
      });
    });
    return this.store.soon(() => this.catchUp());
  }

  #countCrashes(count: number): void {
    this.store.run("UPDATE inbox SET crashes = ? WHERE seq = ?", count, this.row.seq);
  }
}
