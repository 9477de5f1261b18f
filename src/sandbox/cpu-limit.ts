// How limits.cpu is kept. A sandbox thread stops a module itself whenever QuickJS lets it check. Some built-in calls never
// do, so the main thread watches too: it warns the thread through their shared heartbeat, and ends one that does not react.
import type { CpuClock } from "./cpu-clock.ts";
import { Heartbeat } from "./wire.ts";

// Reading a clock takes system calls, which work that is over within this time is spared.
const UNMEASURED_MS = 5;
// How much more a thread may compute once it has been warned.
const GRACE_MS = 25;

/** Starts to measure, and returns a function that gives the CPU time used since. */
function stopwatch(clock: CpuClock): () => number {
  const [started, before] = [performance.now(), clock()];
  return () => {
    const used = clock() - before;
    // A clock that fails must not let a loop run for ever.
    return Number.isNaN(used) ? performance.now() - started : used;
  };
}

/** Returns a function that says whether the thread has used over `ms` of CPU since now. It is cheap to ask often. */
export function cpuBudget(ms: number, clock: CpuClock): () => boolean {
  let nextReading = performance.now() + UNMEASURED_MS;
  let used: (() => number) | undefined;
  return () => {
    const now = performance.now();
    if (now < nextReading) return false;
    used ??= stopwatch(clock);
    const left = ms - used();
    // A thread cannot use CPU time faster than time passes.
    nextReading = now + left;
    return left < 0;
  };
}

/**
 * For the sandbox thread: returns a function that says whether the slice now starting must be stopped. A thread with no
 * clock goes by the watchdog's warning. One with a clock knows best, and dismisses a warning that comes too early.
 */
export function sliceLimit(heartbeat: Int32Array, ms: number, clock: CpuClock | undefined): () => boolean {
  const slice = Atomics.load(heartbeat, Heartbeat.slice);
  if (!clock) return () => Atomics.load(heartbeat, Heartbeat.warned) === slice;
  const isSpent = cpuBudget(ms, clock);
  return () => {
    if (isSpent()) return true;
    Atomics.store(heartbeat, Heartbeat.warned, 0);
    return false;
  };
}

/** The main thread's watch on one sandbox thread. */
export class Watchdog {
  #clock: CpuClock | undefined;
  #usedMs = 0;
  #watched: { slice: number; used: () => number; warnedAt: number } | undefined;

  /** `findClock` is called once the thread is running. */
  constructor(
    private readonly heartbeat: Int32Array,
    readonly ms: number,
    private readonly findClock: () => CpuClock,
  ) {}

  /** Whether the slice that is running has a warning which its thread has not yet heeded. */
  get hasWarned(): boolean {
    const [slot, slice, warned] = [Heartbeat.slot, Heartbeat.slice, Heartbeat.warned].map((at) =>
      Atomics.load(this.heartbeat, at),
    );
    return slot !== 0 && warned === slice;
  }

  /** The CPU time that the running slice had used at the last look. */
  get usedMs(): number {
    return this.#usedMs;
  }

  /** To be called at intervals. Says whether the thread must be ended, which also costs its other modules a restart. */
  isStuck(): boolean {
    const { heartbeat } = this;
    this.#usedMs = 0;
    if (Atomics.load(heartbeat, Heartbeat.slot) === 0) return false;
    const slice = Atomics.load(heartbeat, Heartbeat.slice);
    this.#clock ??= this.findClock();
    if (this.#watched?.slice !== slice) this.#watched = { slice, used: stopwatch(this.#clock), warnedAt: 0 };
    const used = this.#watched.used();
    this.#usedMs = used;
    if (used <= this.ms) return false;
    const wasWarned = Atomics.exchange(heartbeat, Heartbeat.warned, slice) === slice;
    if (!wasWarned) this.#watched.warnedAt = used;
    return used - this.#watched.warnedAt > GRACE_MS;
  }
}
