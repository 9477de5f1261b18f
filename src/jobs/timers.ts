import type { Clock } from "../base/clock.ts";
import type { Store } from "../db/store.ts";
import type { Inbox } from "./inbox.ts";
import type { Task } from "./tasks.ts";

// Checked at least this often, because the machine's clock may be set or the machine may sleep.
const LONGEST_WAIT_MS = 60_000;
// More than this falls due in several commits, with the rest of the bot in between.
const MOST_BYTES_AT_ONCE = 2 ** 20;
// The timers of an uninstalled module are kept with its data, under another name, and wait for its return.
const LIVE = "(module IS NULL OR module = task ->> 'module')";
const READY = `${LIVE} AND (module IS NULL OR due_at < ?)`;
const NEVER = Number.MAX_VALUE;

// A module's name may hold a space, but no slash.
export const moduleTimerId = (module: string, id: string): string => `timer ${module}/${id}`;

interface Row {
  id: string;
  dueAt: number;
  task: string;
}

/** Stored timers. One that falls due moves to the inbox in one transaction, so it fires once, also after downtime. */
export class Timers {
  /** For each module that has been asked about, no less than what its due timers take in the inbox. */
  readonly #dueBytes = new Map<string, number>();
  #running = false;
  /** Modules' timers that fall due from this moment on wait, so that what was sent before then can still cancel them. */
  #heldFrom = NEVER;
  #armed: { at: number; cancel: () => void } | undefined;

  constructor(
    private readonly store: Store,
    private readonly inbox: Inbox,
    private readonly clock: Clock,
  ) {}

  /** A timer whose task names a module counts against that module's quota, and is moved or deleted with its data. */
  set(id: string, dueAt: number, task: Task): void {
    const sql = "INSERT INTO timers (id, due_at, task, module) VALUES (?, ?, ?, ?)";
    this.cancel(id);
    this.store.run(sql, id, dueAt, JSON.stringify(task), "module" in task ? task.module : null);
    this.store.afterCommit(() => this.#arm(dueAt));
  }

  has(id: string): boolean {
    return this.store.get(`SELECT 1 FROM timers WHERE id = ? AND ${LIVE}`, id) !== undefined;
  }

  get(id: string): Task | undefined {
    const row = this.store.get<{ task: string }>(`SELECT task FROM timers WHERE id = ? AND ${LIVE}`, id);
    return row && (JSON.parse(row.task) as Task);
  }

  /** Returns whether it was waiting. */
  cancel(id: string): boolean {
    return this.store.run("DELETE FROM timers WHERE id = ?", id) > 0;
  }

  /** The tasks of the timers whose ids have a prefix, soonest first. */
  startingWith(prefix: string, limit: number): Task[] {
    const sql = `SELECT task FROM timers WHERE id >= ? AND id < ? || x'FF' AND ${LIVE} ORDER BY due_at LIMIT +?`;
    return this.store.gather<{ task: string }>(sql, prefix, prefix, limit).map(({ task }) => JSON.parse(task) as Task);
  }

  /** Whether more than `bytes` of a module's timers have fallen due and are yet to finish. No quota counts those. */
  isBehindBy(module: string, bytes: number): boolean {
    if ((this.#dueBytes.get(module) ?? Infinity) <= bytes) return false;
    const sql = "SELECT total(octet_length(task)) AS due FROM inbox WHERE lane = ? AND set_aside_at IS NULL";
    const due = this.store.get<{ due: number }>(sql, moduleTimerId(module, ""))?.due ?? 0;
    this.#dueBytes.set(module, due);
    return due > bytes;
  }

  start(): Promise<void> {
    this.#running = true;
    this.#heldFrom = this.inbox.oldestEventAt() ?? NEVER;
    if (this.#heldFrom !== NEVER)
      void this.inbox.caughtUp.then(() => {
        this.#heldFrom = NEVER;
        this.#armed?.cancel();
        if (this.#running) void this.#fire();
      });
    return this.#fire();
  }

  /** Looks again, after timers have been restored behind its back. */
  wake(): void {
    this.store.afterCommit(() => this.#arm(this.clock.now()));
  }

  stop(): void {
    this.#running = false;
    this.#armed?.cancel();
  }

  #arm(at: number): void {
    if (!this.#running || (this.#armed && this.#armed.at <= at)) return;
    this.#armed?.cancel();
    const wait = Math.min(LONGEST_WAIT_MS, at - this.clock.now());
    this.#armed = { at: this.clock.now() + wait, cancel: this.clock.after(wait, () => void this.#fire()) };
  }

  async #fire(): Promise<void> {
    this.#armed = undefined;
    await this.store.durably(() => {
      const sql = `SELECT id, due_at AS dueAt, task FROM timers WHERE due_at <= ? AND ${READY} ORDER BY due_at LIMIT 500`;
      for (const row of this.store.upTo<Row>(MOST_BYTES_AT_ONCE, sql, this.clock.now(), this.#heldFrom).rows)
        this.#handOver(row);
    });
    if (!this.#running) return;
    const next = this.store.get<{ at: number | null }>(
      `SELECT min(due_at) AS at FROM timers WHERE ${READY}`,
      this.#heldFrom,
    )?.at;
    if (typeof next === "number") this.#arm(next);
  }

  #handOver({ id, dueAt, task: json }: Row): void {
    const task = JSON.parse(json) as Task;
    // One module's timers share a lane, so that many falling due at once do not all start at once.
    this.inbox.add(`${id}@${dueAt}`, task.kind === "timer" ? moduleTimerId(task.module, "") : id, task);
    this.cancel(id);
    if (task.kind === "timer")
      this.#dueBytes.set(task.module, (this.#dueBytes.get(task.module) ?? Infinity) + Buffer.byteLength(json));
  }
}
