import { type Deferred, deferred, Locks, within } from "../base/async.ts";
import type { Logger } from "../base/log.ts";
import type { Store } from "../db/store.ts";
import { type InboxRow, Job } from "./job.ts";
import { JournalQuota } from "./journal-quota.ts";
import type { Task } from "./tasks.ts";

/** How long a handler that is at work holds up the next in its lane. */
export const HOLD_MS = 5000;
/** The longest that anything waits its turn behind one handler. */
const LONGEST_HOLD_MS = 60_000;
// This many lanes at work at once are a crowd.
const CROWD = 8;
const MOST_CRASHES = 3;
// Rows in this lane are run by whoever made them.
const NO_LANE = "";

export interface InboxWorker {
  /** Resolves when the job is done, and it then leaves the inbox. */
  handle(job: Job): Promise<unknown>;
  reportSetAside(id: string, task: Task): void;
}

/** Stored work. Each lane runs in order; lanes run side by side. */
export class Inbox {
  /** Resolves when the work that was waiting at the start has had its turn. */
  caughtUp: Promise<unknown> = Promise.resolve();
  /** Told when many lanes have come to be at work at once, and when they are done. */
  onCrowding: ((isCrowded: boolean) => void) | undefined;
  #isCrowded = false;
  readonly #draining = new Set<string>();
  readonly #running = new Map<number, Job>();
  readonly #locks = new Locks();
  readonly #quota = new JournalQuota();
  #worker: InboxWorker | undefined;
  #lull: Deferred<void> | undefined;
  /**
   * A crash is counted against a job before it starts. For the rows after this one, which no earlier run has seen, that
   * is done where it costs no commit: as one is added to an empty lane, or as the one before it ends.
   */
  #lastInherited = Infinity;

  constructor(
    private readonly store: Store,
    private readonly log: Logger,
    /** Whether storage has kept work waiting in the last `ms`. That is no handler's doing, so it costs none its turn. */
    private readonly wasStalled: (ms: number) => boolean = (ms) => store.hasStalledWithin(ms),
  ) {}

  /** Adds a task in the current transaction. One with the same id that is still waiting is left as it is. */
  add(id: string, lane: string, task: Task): void {
    const isRun = lane !== NO_LANE && this.#worker !== undefined;
    const sql = `INSERT OR IGNORE INTO inbox (id, lane, task, crashes)
      VALUES (?, ?, ?, ? AND NOT EXISTS (SELECT 1 FROM inbox WHERE lane = ?))`;
    this.store.run(sql, id, lane, JSON.stringify(task), Number(isRun), lane);
    if (isRun && !this.#draining.has(lane)) this.store.afterCommit(() => queueMicrotask(() => void this.#drain(lane)));
  }

  /** A job that the caller runs and finishes itself. After a crash, the same id finds the same journal. */
  async open(id: string, task: Task): Promise<Job> {
    await this.store.durably(() => this.add(id, NO_LANE, task));
    return new Job(
      this.store,
      this.store.get<InboxRow>("SELECT * FROM inbox WHERE id = ?", id) as InboxRow,
      this.#quota,
    );
  }

  /** Forgets a job of `open`'s that will not be finished. */
  drop(id: string): void {
    this.store.run("DELETE FROM inbox WHERE id = ? AND lane = ?", id, NO_LANE);
  }

  backlog(lane: string): number {
    return (
      this.store.get<{ n: number }>("SELECT count(*) AS n FROM inbox WHERE lane = ? AND set_aside_at IS NULL", lane)
        ?.n ?? 0
    );
  }

  /** Whether no job is under way, but for those that wait for a user. */
  get isIdle(): boolean {
    return this.#draining.size + this.#active().length === 0;
  }

  /** Resolves when no lane has work. Undefined if none has now. */
  nextLull(): Promise<void> | undefined {
    if (this.#draining.size > 0) this.#lull ??= deferred();
    return this.#lull?.promise;
  }

  start(worker: InboxWorker): void {
    this.#worker = worker;
    this.#lastInherited = this.store.get<{ seq: number | null }>("SELECT max(seq) AS seq FROM inbox")?.seq ?? 0;
    const sql = "SELECT lane FROM inbox WHERE lane != ? AND set_aside_at IS NULL GROUP BY lane ORDER BY min(seq)";
    for (const { lane } of this.store.all<{ lane: string }>(sql, NO_LANE)) void this.#drain(lane);
    const lull = this.nextLull();
    if (lull) this.caughtUp = within(LONGEST_HOLD_MS, lull);
  }

  /** Starts nothing more, and gives running jobs a moment. The rest run again at the next start. */
  async stop(graceMs: number): Promise<void> {
    this.#worker = undefined;
    await within(graceMs, Promise.all(this.#active().map((job) => job.nextPause())));
    for (const job of this.#running.values()) job.suspect(false);
    // Those that were about to start.
    this.store.ifPossible(() => this.store.run("UPDATE inbox SET crashes = 0 WHERE seq > ?", this.#lastInherited));
  }

  /** Runs `work` after all earlier work under the same name, across lanes. */
  withLock<T>(job: Job, name: string, work: () => Promise<T>): Promise<T> {
    return this.#withLock(name, LONGEST_HOLD_MS, work, job);
  }

  prune(before: number): void {
    this.store.run("DELETE FROM inbox WHERE set_aside_at < ?", before);
  }

  async #withLock<T>(name: string, longestMs: number, work: () => Promise<T>, job?: Job): Promise<T> {
    const turn =
      this.#locks.isHeld(name) && job ? job.wait(this.#locks.acquire(name), false) : this.#locks.acquire(name);
    const release = await turn;
    const paused = job?.nextPause();
    const result = work();
    // The next in turn must not get its writes in ahead of these.
    const saved = result.then(() => job?.saveSoon());
    void this.#outlast(longestMs, paused ? Promise.race([saved, paused]) : saved).then(release, release);
    return result;
  }

  async #outlast(longestMs: number, work: Promise<unknown>): Promise<void> {
    const done = work.then(() => true);
    while (!(await within(longestMs, done)) && this.#worker && this.wasStalled(longestMs));
  }

  #active(): Job[] {
    return [...this.#running.values()].filter((job) => !job.isWaitingForUser);
  }

  async #drain(lane: string): Promise<void> {
    if (this.#draining.has(lane)) return;
    if (this.#draining.add(lane).size >= CROWD) this.#noteCrowding(true);
    const sql = "SELECT * FROM inbox WHERE lane = ? AND seq > ? AND set_aside_at IS NULL ORDER BY seq LIMIT 1";
    for (let after = 0; this.#worker; ) {
      const row: InboxRow | undefined = this.store.get<InboxRow>(sql, lane, after);
      if (!row) break;
      after = row.seq;
      if (this.#running.has(row.seq)) continue;
      if (row.seq > this.#lastInherited) await this.#hold({ ...row, crashes: 0 }, row.crashes > 0);
      else if (row.crashes >= MOST_CRASHES) await this.#setAside(row);
      // Jobs that were running at a crash try again one at a time, so that only the guilty one is counted again.
      else if (row.crashes > 0) await this.#withLock("suspects", HOLD_MS, () => this.#hold(row));
      else await this.#hold(row);
    }
    this.#draining.delete(lane);
    if (this.#draining.size > 0) return;
    this.#lull?.resolve();
    this.#lull = undefined;
    this.#noteCrowding(false);
  }

  #noteCrowding(isCrowded: boolean): void {
    if (isCrowded !== this.#isCrowded) this.onCrowding?.(isCrowded);
    this.#isCrowded = isCrowded;
  }

  async #setAside(row: InboxRow): Promise<void> {
    await this.store.durably(() =>
      this.store.run("UPDATE inbox SET set_aside_at = ? WHERE seq = ?", Date.now(), row.seq),
    );
    this.#worker?.reportSetAside(row.id, JSON.parse(row.task) as Task);
  }

  /** Starts a job, and resolves when its lane may move on. */
  async #hold(row: InboxRow, isCounted = false): Promise<void> {
    const worker = this.#worker;
    if (!worker) return;
    const job = new Job(this.store, row, this.#quota);
    const released = deferred();
    let held = 0;
    let isHolding = true;
    const watch = setInterval(() => {
      job.linger();
      held = job.isQueueing || this.wasStalled(HOLD_MS) ? 0 : held + HOLD_MS;
      // Waiting for the send queue is not the handler's doing: a dialog step may have yet to set its next state.
      if (!this.#worker || (held > 0 && !job.isWaitingToSend) || held >= LONGEST_HOLD_MS) released.resolve();
    }, HOLD_MS);
    void job.nextPause().then(released.resolve);
    this.#running.set(row.seq, job);
    void this.#run(worker, job, isCounted, () => isHolding && this.#countNext(row)).then(() =>
      this.#running.delete(row.seq),
    );
    await released.promise;
    isHolding = false;
    clearInterval(watch);
  }

  #countNext({ lane, seq }: InboxRow): void {
    const next = "SELECT seq FROM inbox WHERE lane = ? AND seq > ? ORDER BY seq LIMIT 1";
    this.store.run(`UPDATE inbox SET crashes = 1 WHERE seq = (${next}) AND seq > ?`, lane, seq, this.#lastInherited);
  }

  async #run(worker: InboxWorker, job: Job, isCounted: boolean, atEnd: () => void): Promise<void> {
    try {
      if (!isCounted) await job.begin();
      if (!this.#worker) return job.abandon();
      await worker.handle(job);
    } catch (error) {
      if (!this.#worker) return job.abandon();
      this.log.error({ err: error, id: job.id }, "An event could not be handled");
    }
    if (this.store.isOpen) await job.finish(atEnd);
  }
}
