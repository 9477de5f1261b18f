import { PlainError } from "../base/errors.ts";
import type { Store } from "../db/store.ts";
import type { JournalQuota, QuotaShare } from "./journal-quota.ts";

const MOST_RESULT_BYTES = 64 * 2 ** 20;
// Results this small always pass, so that a handler at the limit can still answer and end.
const SMALL_BYTES = 1024;
// What a row takes in memory besides its text.
const ROW_BYTES = 100;

/** The results of writes and the notes of everything else are bounded apart, so that reading never blocks a write. */
export interface JournalQuotas {
  results: JournalQuota;
  notes: JournalQuota;
}

/**
 * What the attempts at one job have done and seen, as rows of JSON by name.
 *
 * A change is recorded in the transaction that makes it. Anything else is only noted, and is saved with the next
 * change: until then nothing outside depends on it. A job that ends in the commit of its only change saves no row.
 */
export class Journal {
  /** Whether an earlier attempt got as far as changing something. */
  readonly isResumed: boolean;
  readonly #rows = new Map<string, string>();
  readonly #unsaved = new Map<string, string>();
  readonly #deferred: (() => void)[] = [];
  readonly #deferredSteps = new Set<string>();
  readonly #results: QuotaShare;
  readonly #notes: QuotaShare;
  #isClosed = false;

  constructor(
    private readonly store: Store,
    private readonly seq: number,
    quotas: JournalQuotas,
    /** Called in each transaction that records something. */
    private readonly onProgress: () => void,
    /** No attempt can have come before this one, so there is nothing to read. */
    isFirstAttempt = false,
  ) {
    this.#results = quotas.results.open();
    this.#notes = quotas.notes.open();
    const sql = "SELECT step, result FROM journal WHERE seq = ?";
    for (const { step, result } of isFirstAttempt ? [] : store.all<{ step: string; result: string }>(sql, seq)) {
      this.#rows.set(step, result);
      // A step's result is a list, and a note in a log of calls is an object.
      if (result.startsWith("[")) this.#countResult(step, result);
      else this.#notes.add(step, ROW_BYTES + result.length);
    }
    this.isResumed = this.#rows.size > 0;
  }

  recall(step: string): string | undefined {
    return this.#rows.get(step);
  }

  /** Whether a step has been taken, or is about to be. */
  has(step: string): boolean {
    return this.#rows.has(step) || this.#deferredSteps.has(step);
  }

  namesUnder(prefix: string): string[] {
    return [...this.#rows.keys(), ...this.#deferredSteps].filter((step) => step.startsWith(prefix));
  }

  /** The bytes of notes that the step's module holds, over all its unfinished jobs. */
  notedBytes(step: string): number {
    return this.#notes.usedBy(step);
  }

  note(step: string, result: string): void {
    if (this.#isClosed) return;
    this.#notes.add(step, ROW_BYTES + result.length);
    this.#rows.set(step, result);
    this.#unsaved.set(step, result);
  }

  /** Saves a change's result, and all that came before it, in the current transaction. */
  record(step: string, result: string): void {
    this.applyDeferred();
    this.#save(step, result);
  }

  /** Makes and records a change later: with the next `record` or the job's end, and if it is urgent, in this turn. */
  defer(step: string, change: () => string, isUrgent: boolean): void {
    this.#deferredSteps.add(step);
    this.#deferred.push(() => this.#save(step, change()));
    if (isUrgent) void this.saveDeferred();
  }

  /** Makes the deferred changes now, in the current transaction. */
  applyDeferred(): void {
    if (this.#deferred.length === 0) return;
    const changes = this.#deferred.splice(0);
    this.store.afterRollback(() => this.#deferred.unshift(...changes));
    for (const change of changes) change();
  }

  /** Resolves when the deferred changes are saved. One that fails stays, and fails the job's next step or its end. */
  async saveDeferred(): Promise<void> {
    if (this.#deferred.length > 0 && this.store.isOpen)
      await this.store.soon(() => this.applyDeferred()).catch(() => {});
  }

  /** Records nothing more. The deferred changes are still made, in one commit with `last`. */
  close(last: () => void): Promise<void> {
    this.#isClosed = true;
    this.#results.close();
    this.#notes.close();
    this.#deferred.push(() => {
      last();
      this.store.afterCommit(() => {
        this.#rows.clear();
        this.#unsaved.clear();
      });
    });
    return this.store.soon(() => this.applyDeferred());
  }

  #save(step: string, result: string): void {
    if (this.#isClosed) return;
    if (result.length > SMALL_BYTES && this.#results.usedBy(step) + result.length > MOST_RESULT_BYTES)
      throw new PlainError("A module's unfinished handlers may hold 64 MiB of results; leave the rest to a timer.");
    for (const entry of [...this.#unsaved, [step, result]])
      this.store.run("INSERT OR REPLACE INTO journal (seq, step, result) VALUES (?, ?, ?)", this.seq, ...entry);
    this.onProgress();
    this.store.afterCommit(() => {
      if (!this.#isClosed) this.#countResult(step, result);
      this.#unsaved.clear();
      this.#deferredSteps.delete(step);
      this.#rows.set(step, result);
    });
  }

  #countResult(step: string, { length }: string): void {
    if (length > SMALL_BYTES) this.#results.add(step, length);
  }
}
