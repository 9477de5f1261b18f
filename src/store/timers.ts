import type { Clock } from "../base/clock.ts";
import type { Inbox } from "./inbox.ts";
import type { Store } from "./store.ts";
import type { Task } from "./tasks.ts";

// Checked at least this often, because the machine's clock may be set or the machine may sleep.
const LONGEST_WAIT_MS = 60_000;

/** Stored timers. One that falls due moves to the inbox in one transaction, so it fires once, also after downtime. */
export class Timers {
  #running = false;
  #armed: { at: number; cancel: () => void } | undefined;

  constructor(
    private readonly store: Store,
    private readonly inbox: Inbox,
    private readonly clock: Clock,
  ) {}

  set(id: string, dueAt: number, task: Task): void {
    this.store.run(
      "INSERT OR REPLACE INTO timers (id, due_at, task) VALUES (?, ?, ?)",
      id,
      dueAt,
      JSON.stringify(task),
    );
    this.store.afterCommit(() => this.#arm(dueAt));
  }

  has(id: string): boolean {
    return this.store.get("SELECT 1 FROM timers WHERE id = ?", id) !== undefined;
  }

  cancel(id: string): void {
    this.store.run("DELETE FROM timers WHERE id = ?", id);
  }

  start(): Promise<void> {
    this.#running = true;
    return this.#fire();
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
      const sql = "SELECT id, due_at, task FROM timers WHERE due_at <= ? ORDER BY due_at LIMIT 500";
      for (const { id, due_at, task } of this.store.all<{ id: string; due_at: number; task: string }>(
        sql,
        this.clock.now(),
      )) {
        this.inbox.add(`${id}@${due_at}`, id, JSON.parse(task) as Task);
        this.cancel(id);
      }
    });
    if (!this.#running) return;
    const next = this.store.get<{ at: number | null }>("SELECT min(due_at) AS at FROM timers")?.at;
    if (typeof next === "number") this.#arm(next);
  }
}
