import { deferred } from "../base/async.ts";
import type { Store } from "../db/store.ts";
import { CrashCounter } from "./crash-counter.ts";
import { HOLD_MS, Hold, SLOW_MS, type WaitKind } from "./hold.ts";
import { JobLock, LOCK_ROW, type LockPolicy } from "./job-lock.ts";
import { Journal, type JournalQuotas } from "./journal.ts";
import type { LaneSlots, Slot, SlotRequest } from "./slots.ts";
import { Steps, type Waiting } from "./steps.ts";
import type { Task } from "./tasks.ts";

export interface InboxRow {
  seq: number;
  id: string;
  lane: string;
  task: string;
  crashes: number;
  counts_steps: number;
}

/** What a job has from its inbox. */
export interface JobSurroundings extends LockPolicy {
  store: Store;
  quotas: JournalQuotas;
  isRunning(): boolean;
  /** Whether storage has kept work waiting in the last `ms`. */
  wasStalled(ms: number): boolean;
  slotsOf(lane: string): LaneSlots;
  /** The lock that the inbox has taken for the job, if it held that one when the bot stopped. It is given once. */
  claimReserved(seq: number, name: string): Promise<() => void> | undefined;
}

/** One attempt at an inbox row: its journal, its place in its lane, and what it is waiting for. */
export class Job {
  readonly id: string;
  readonly seq: number;
  readonly lane: string;
  readonly task: Task;
  /** Whether its journal was begun by a version of Keymoji that matched steps by name and count. */
  readonly countsSteps: boolean;
  readonly crashes: CrashCounter;
  /** Its lane moves on when this is released. */
  readonly hold: Hold = new Hold();
  readonly #journal: Journal;
  readonly #slots = new Map<string, Slot>();
  readonly #settled = deferred();
  /** Slots that only keep the job's place, until it knows whose handler it will run. */
  #placeholders: Slot[] = [];
  #lock: JobLock | undefined;
  #pause = deferred();
  #userWaits = 0;
  #ageMs = 0;
  #watch: NodeJS.Timeout | undefined;

  constructor(
    row: InboxRow,
    private readonly surroundings: JobSurroundings,
    isFirstAttempt = false,
  ) {
    const { store, quotas } = surroundings;
    this.id = row.id;
    this.seq = row.seq;
    this.lane = row.lane;
    this.task = JSON.parse(row.task) as Task;
    this.countsSteps = row.counts_steps === 1;
    this.crashes = new CrashCounter(store, row.seq, row.crashes);
    this.#journal = new Journal(store, row.seq, quotas, () => this.crashes.noteProgress(), isFirstAttempt);
  }

  /** Whether an earlier attempt got as far as changing something. */
  get isResumed(): boolean {
    return this.#journal.isResumed;
  }

  get isWaitingForUser(): boolean {
    return this.#userWaits > 0;
  }

  /** Whether it cannot go on until something is sent, a user answers, or earlier work is done. */
  get isBlocked(): boolean {
    return this.#userWaits + this.hold.waits.send + this.hold.waits.queue > 0;
  }

  /** Resolves when it has done all that it can do at once: it has ended, or waits for a user or the outside. */
  get settled(): Promise<void> {
    return Promise.race([this.#settled.promise, this.hold.released]);
  }

  /** The steps of one handler, from their start. Its waits count for `module`'s slot, if the job has one. */
  steps(scope: string, module?: string): Steps {
    const { store } = this.surroundings;
    const { id, countsSteps } = this;
    const waiting = this.#waitingIn(module === undefined ? undefined : this.#slots.get(module));
    return new Steps({ store, jobId: id, journal: this.#journal, waiting, countsSteps }, scope);
  }

  /** Marks the time in which the job only waits. A job that is waiting when the process dies did not crash it. */
  async wait<T>(work: Promise<T>, kind: WaitKind = "other", slot?: Slot): Promise<T> {
    const holds = slot ? [this.hold, slot] : [this.hold];
    this.crashes.startWaiting();
    for (const { waits } of holds) waits[kind]++;
    if (kind === "outside") this.#settled.resolve();
    if (slot?.isSlow) this.#stepAside();
    try {
      return await work;
    } finally {
      for (const { waits } of holds) waits[kind]--;
      this.crashes.stopWaiting();
    }
  }

  /** Resolves when the job next waits for a user, or ends. */
  nextPause(): Promise<void> {
    return this.#pause.promise;
  }

  /** Resolves when none of its handlers is behind earlier work, or ahead of later work. */
  outOfQueue(): Promise<unknown> {
    return Promise.all([...this.#slots.values()].map((slot) => slot.released));
  }

  /** The modules that are still at work on earlier events of the lane. Ask before the job has a slot of its own. */
  busyModules(which: "all" | "takingMessages"): string[] {
    return this.surroundings.slotsOf(this.lane).modules(which);
  }

  /** Runs a module's part of the job, after that module's parts of the lane's earlier jobs. */
  async inSlot<T>(request: SlotRequest, work: () => Promise<T>): Promise<T> {
    const slot = this.#enter(request);
    this.#leavePlaceholders();
    try {
      if (slot.ready) await this.wait(slot.ready, "queue", slot);
      return await work();
    } finally {
      // At a stop the jobs behind this one stay where they are, and go on in their order at the next start.
      if (this.surroundings.isRunning()) this.#leave(slot);
    }
  }

  /** Waits for the modules' parts of earlier jobs. Later jobs stay behind this one until it enters a slot, or ends. */
  async waitBehind(modules: string[]): Promise<void> {
    this.#placeholders = modules.map((module) => this.#enter({ module, takesMessages: "always" }));
    await Promise.all(this.#placeholders.map((slot) => slot.ready && this.wait(slot.ready, "queue", slot)));
  }

  /** Runs `work` under the lock on some shared state. A job has one such lock at a time. */
  async withLock<T>(name: string, work: () => Promise<T>): Promise<T> {
    const { locks, claimReserved } = this.surroundings;
    const lock = new JobLock(name, this.#journal, this.surroundings);
    this.#lock = lock;
    // A job that had given its lock up goes through its journal without it, and takes it back when it goes further.
    if (this.#journal.recall(LOCK_ROW) !== "[]") {
      const reserved = claimReserved(this.seq, name);
      await (locks.isHeld(name) && !reserved ? this.wait(lock.take()) : lock.take(reserved));
    }
    try {
      return await work();
    } catch (error) {
      if (!this.surroundings.isRunning()) lock.abandon();
      throw error;
    } finally {
      lock.end();
    }
  }

  /** Resolves when the changes that were put off have been saved. */
  saveDeferred(): Promise<void> {
    return this.#journal.saveDeferred();
  }

  /** Starts the timer by which the job's holds run out. It stops once nothing can be waiting for the job. */
  watch(): void {
    this.#watch ??= setInterval(() => this.#tick(), SLOW_MS);
  }

  /** Leaves the job in the inbox, for the next start. */
  abandon(): void {
    this.crashes.acquit();
    this.#lock?.abandon();
    this.#stopWatching();
    this.hold.release();
    this.#pause.resolve();
  }

  /** Takes the row and its journal out of the inbox. */
  finish(alongside?: () => void): Promise<void> {
    const { store } = this.surroundings;
    this.crashes.close();
    return this.#journal.close(() => {
      alongside?.();
      store.run("DELETE FROM inbox WHERE seq = ?", this.seq);
      store.afterCommit(() => this.#end());
    });
  }

  #tick(): void {
    const { isRunning, wasStalled } = this.surroundings;
    if (!isRunning()) {
      this.#stopWatching();
      this.hold.release();
      return;
    }
    const holds = [this.hold, ...this.#slots.values()];
    this.#ageMs += SLOW_MS;
    if (this.#ageMs % HOLD_MS === 0) this.#linger();
    for (const hold of holds) hold.tick(SLOW_MS, wasStalled(SLOW_MS));
    this.#stepAside();
    if (this.#ageMs >= HOLD_MS && holds.every(({ isReleased }) => isReleased)) this.#stopWatching();
  }

  #stopWatching(): void {
    clearInterval(this.#watch);
    this.#watch = undefined;
  }

  #waitingIn(slot: Slot | undefined): Waiting {
    let userWaits = 0;
    return {
      wait: (work, kind) => this.wait(work, kind, slot),
      waitForUser: async (work) => {
        this.#userWaits++;
        userWaits++;
        this.#pauseFor(slot);
        try {
          return await work;
        } finally {
          this.#userWaits--;
          userWaits--;
        }
      },
      isWaitingForUser: () => userWaits > 0,
      nextPause: () => this.nextPause(),
      rest: () => userWaits > 0 && this.#lock?.giveUp(),
      retakeLock: () => {
        // The job that has the lock now may be behind this one in its lane.
        if (this.#lock?.isWithAnother) for (const hold of [this.hold, slot]) hold?.release();
        return this.#lock?.retake();
      },
      lockRetaken: () => this.#lock?.retaken ?? 0,
    };
  }

  // What ends the wait may be the next event in this very lane, so a handler that waits for a user holds up nothing.
  #pauseFor(slot: Slot | undefined): void {
    this.#linger();
    (slot ?? this.hold).release();
    if (slot && this.#isOnlySlow()) this.hold.release();
    this.#pause.resolve();
    this.#pause = deferred();
  }

  // The job is taking a while, so the commits that a quick job is spared are now worth their cost.
  #linger(): void {
    void this.saveDeferred();
    this.crashes.heedWaits();
  }

  #isOnlySlow(): boolean {
    return [...this.#slots.values()].every((slot) => slot.isReleased || (slot.isSlow && !slot.holdsLane));
  }

  /** Lets the lane move on, if all the handlers that are left are slow. Their slots keep each module's own order. */
  #stepAside(): void {
    const mayStepAside = (): boolean =>
      !this.hold.isReleased &&
      this.#isOnlySlow() &&
      [...this.#slots.values()].some((slot) => !slot.isReleased || this.isWaitingForUser) &&
      !this.surroundings.slotsOf(this.lane).isFull;
    // It is asked again, since the job may meanwhile have entered the slots of its other handlers.
    if (mayStepAside()) void this.saveDeferred().then(() => mayStepAside() && this.hold.release());
  }

  #enter({ module, takesMessages, holdsLane = false }: SlotRequest): Slot {
    const known = this.#slots.get(module);
    const slot = known && !known.isReleased ? known : this.surroundings.slotsOf(this.lane).add(module);
    this.#slots.set(module, slot);
    if (slot.takesMessages !== "always") slot.takesMessages = takesMessages ?? slot.takesMessages;
    slot.holdsLane ||= holdsLane;
    slot.users++;
    this.watch();
    return slot;
  }

  #leave(slot: Slot): void {
    if (--slot.users > 0) return;
    slot.release();
    this.#stepAside();
  }

  // A microtask later, so that all the slots that one delivery needs have been entered.
  #leavePlaceholders(): void {
    for (const slot of this.#placeholders.splice(0)) queueMicrotask(() => this.#leave(slot));
  }

  #end(): void {
    this.#stopWatching();
    for (const hold of [this.hold, ...this.#slots.values()]) hold.release();
    this.#pause.resolve();
  }
}
