import { type Deferred, deferred, Locks, within } from "../base/async.ts";
import type { Logger } from "../base/log.ts";
import { TransientMap } from "../base/transient-map.ts";
import type { Store } from "../db/store.ts";
import { MOST_CRASHES } from "./crash-counter.ts";
import { HOLD_MS, LONGEST_HOLD_MS } from "./hold.ts";
import { type InboxRow, Job, type JobSurroundings } from "./job.ts";
import { holdFor } from "./job-lock.ts";
import { JournalQuota } from "./journal-quota.ts";
import { Resumption } from "./resumption.ts";
import { LaneSlots } from "./slots.ts";
import type { Task } from "./tasks.ts";

// This many lanes at work at once are a crowd.
const CROWD = 8;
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
  #onCrowding: ((isCrowded: boolean) => void) | undefined;
  #isCrowded = false;
  readonly #draining = new Set<string>();
  readonly #running = new TransientMap<number, Job>();
  readonly #slots = new Map<string, LaneSlots>();
  readonly #surroundings: JobSurroundings;
  #resumption: Resumption | undefined;
  #worker: InboxWorker | undefined;
  #lull: Deferred<void> | undefined;
  /**
   * The newest row that an earlier run of the bot left. Later rows are on their first attempt, so their crash is
   * counted in advance where that costs no commit: as one is added to an empty lane, or as the one before it ends.
   */
  #lastInherited = Infinity;

  constructor(
    private readonly store: Store,
    private readonly log: Logger,
    /** Whether storage has kept work waiting in the last `ms`. That is no handler's doing, so it costs none its turn. */
    wasStalled: (ms: number) => boolean = (ms) => store.hasStalledWithin(ms),
  ) {
    this.#surroundings = {
      store,
      quotas: { results: new JournalQuota(), notes: new JournalQuota() },
      locks: new Locks(),
      isRunning: () => this.#worker !== undefined,
      wasStalled,
      isExcused: (ms) => this.#worker !== undefined && wasStalled(ms),
      slotsOf: (lane) => this.#slotsOf(lane),
      claimReserved: (seq, name) => this.#resumption?.claimLock(seq, name),
    };
  }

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
    return new Job(this.store.get<InboxRow>("SELECT * FROM inbox WHERE id = ?", id) as InboxRow, this.#surroundings);
  }

  /** Forgets a job of `open`'s that will not be finished. */
  drop(id: string): void {
    this.store.run("DELETE FROM inbox WHERE id = ? AND lane = ?", id, NO_LANE);
  }

  /** How many jobs a lane has: all of them, or those that came after one. */
  backlog(lane: string, after?: Job): number {
    const sql = "SELECT count(*) AS n FROM inbox WHERE lane = ? AND seq > ? AND set_aside_at IS NULL";
    return this.store.get<{ n: number }>(sql, lane, after?.seq ?? 0)?.n ?? 0;
  }

  /** How many tasks wait in all the lanes whose names start with `prefix`. */
  backlogUnder(prefix: string): number {
    const sql = "SELECT count(*) AS n FROM inbox WHERE lane >= ? AND lane < ? AND set_aside_at IS NULL";
    return this.store.get<{ n: number }>(sql, prefix, `${prefix}\u{10ffff}`)?.n ?? 0;
  }

  /** When the oldest event that has yet to be handled was sent. */
  oldestEventAt(): number | undefined {
    const sql = "SELECT min(task ->> 'sentAt') AS at FROM inbox WHERE set_aside_at IS NULL";
    return this.store.get<{ at: number | null }>(sql)?.at ?? undefined;
  }

  /** Whether no job is under way, but for those that wait for a user. */
  get isIdle(): boolean {
    return this.#draining.size + this.#active().length === 0;
  }

  /** Whether new work is waiting for the jobs that a stop cut short. */
  get isResuming(): boolean {
    return this.#resumption?.pending !== undefined;
  }

  /** Whether no job but this one can go on by itself. */
  isBlockedBut(job: Job): boolean {
    const others = this.#running.values().filter((other) => other !== job);
    const held = new Set(others.flatMap(({ lane, hold }) => (hold.isReleased ? [] : lane))).add(job.lane);
    return others.every(({ isBlocked }) => isBlocked) && [...this.#draining].every((lane) => held.has(lane));
  }

  /** `listener` is told when many lanes have come to be at work at once, and again when they are done. */
  watchCrowding(listener: (isCrowded: boolean) => void): void {
    this.#onCrowding = listener;
    if (this.#isCrowded) listener(true);
  }

  /** Resolves when no lane has work. Undefined if none has now. */
  nextLull(): Promise<void> | undefined {
    if (this.#draining.size > 0) this.#lull ??= deferred();
    return this.#lull?.promise;
  }

  start(worker: InboxWorker): void {
    this.#worker = worker;
    this.#lastInherited = this.store.get<{ seq: number | null }>("SELECT max(seq) AS seq FROM inbox")?.seq ?? 0;
    this.#resumption = new Resumption(this.store, this.#surroundings.locks);
    const sql = "SELECT lane FROM inbox WHERE lane != ? AND set_aside_at IS NULL GROUP BY lane ORDER BY min(seq)";
    const lanes = this.store.all<{ lane: string }>(sql, NO_LANE);
    const caughtUp = deferred<unknown>();
    this.caughtUp = caughtUp.promise;
    for (const { lane } of lanes) void this.#drain(lane);
    const handled = this.nextLull()?.then(() => Promise.all(this.#running.values().map((job) => job.outOfQueue())));
    caughtUp.resolve(handled && within(LONGEST_HOLD_MS, handled));
  }

  /** Starts nothing more, and gives running jobs a moment. The rest run again at the next start. */
  async stop(graceMs: number): Promise<void> {
    this.#worker = undefined;
    this.#resumption?.end();
    await within(graceMs, Promise.all(this.#active().map((job) => job.hold.waits.queue === 0 && job.nextPause())));
    for (const job of this.#running.values()) job.abandon();
    // Those that were about to start.
    this.store.ifPossible(() => this.store.run("UPDATE inbox SET crashes = 0 WHERE seq > ?", this.#lastInherited));
  }

  /** Runs a job's `work` after all earlier work that was given here, across lanes. */
  oneAtATime<T>(job: Job, work: () => Promise<T>): Promise<T> {
    return this.#exclusively("everything", LONGEST_HOLD_MS, work, job);
  }

  prune(before: number): void {
    this.store.run("DELETE FROM inbox WHERE set_aside_at < ?", before);
  }

  async #exclusively<T>(name: string, longestMs: number, work: () => Promise<T>, job?: Job): Promise<T> {
    const { locks } = this.#surroundings;
    const release = await (locks.isHeld(name) && job ? job.wait(locks.acquire(name)) : locks.acquire(name));
    const paused = job?.nextPause();
    const result = work();
    // The next in turn must not get its writes in ahead of these.
    const saved = result.then(() => job?.saveDeferred());
    void holdFor(longestMs, paused ? Promise.race([saved, paused]) : saved, this.#surroundings).then(release, release);
    return result;
  }

  #active(): Job[] {
    return this.#running.values().filter((job) => !job.isWaitingForUser);
  }

  #slotsOf(lane: string): LaneSlots {
    const slots = this.#slots.get(lane) ?? new LaneSlots(() => this.#forgetSlots(lane));
    this.#slots.set(lane, slots);
    return slots;
  }

  #forgetSlots(lane: string): void {
    if (this.#slots.get(lane)?.isEmpty) this.#slots.delete(lane);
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
      const resuming = this.#resumption?.pendingBefore(row);
      if (resuming) await resuming;
      if (row.seq > this.#lastInherited) await this.#hold({ ...row, crashes: 0 }, row.crashes > 0);
      else if (row.crashes >= MOST_CRASHES) await this.#setAside(row);
      // Jobs that were running at a crash try again one at a time, so that only the guilty one is counted again.
      else if (row.crashes > 0) await this.#trySuspect(row);
      else await this.#hold(row);
    }
    this.#draining.delete(lane);
    this.#forgetSlots(lane);
    if (this.#draining.size > 0) return;
    this.#lull?.resolve();
    this.#lull = undefined;
    this.#noteCrowding(false);
  }

  // A suspect that waits for the outside is crashing nothing, so the next need not wait for it.
  async #trySuspect(row: InboxRow): Promise<void> {
    let holding: Promise<void> | undefined;
    await this.#exclusively("suspects", HOLD_MS, async () => {
      holding = this.#hold(row);
      await this.#running.get(row.seq)?.settled;
    });
    await holding;
  }

  #noteCrowding(isCrowded: boolean): void {
    if (isCrowded !== this.#isCrowded) this.#onCrowding?.(isCrowded);
    this.#isCrowded = isCrowded;
  }

  async #setAside(row: InboxRow): Promise<void> {
    await this.store.durably(() =>
      this.store.run("UPDATE inbox SET set_aside_at = ? WHERE seq = ?", Date.now(), row.seq),
    );
    this.#resumption?.noteSettled(row.seq);
    this.#resumption?.noteEnded(row.seq);
    this.#worker?.reportSetAside(row.id, JSON.parse(row.task) as Task);
  }

  /** Starts a job, and resolves when its lane may move on. */
  async #hold(row: InboxRow, isCounted = false): Promise<void> {
    const worker = this.#worker;
    if (!worker) return;
    const job = new Job(row, this.#surroundings, row.seq > this.#lastInherited);
    job.watch();
    if (job.isResumed) void job.settled.then(() => this.#resumption?.noteSettled(row.seq));
    this.#running.set(row.seq, job);
    void this.#run(worker, job, isCounted).then(() => {
      this.#running.delete(row.seq);
      this.#resumption?.noteEnded(row.seq);
    });
    await job.hold.released;
  }

  #countNext({ lane, seq }: Job): void {
    const next = "SELECT seq FROM inbox WHERE lane = ? AND seq > ? ORDER BY seq LIMIT 1";
    this.store.run(`UPDATE inbox SET crashes = 1 WHERE seq = (${next}) AND seq > ?`, lane, seq, this.#lastInherited);
  }

  async #run(worker: InboxWorker, job: Job, isCounted: boolean): Promise<void> {
    try {
      if (!isCounted) await job.crashes.begin();
      if (!this.#worker) return job.abandon();
      await worker.handle(job);
    } catch (error) {
      if (!this.#worker) return job.abandon();
      this.log.error({ err: error, id: job.id }, "An event could not be handled");
    }
    if (this.store.isOpen) await job.finish(() => !job.hold.isReleased && this.#countNext(job));
    else job.abandon();
  }
}
