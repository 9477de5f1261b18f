// Without /proc, as on macOS and Windows, the main thread cannot read another thread's CPU time. It can read that of the
// whole process, and how long each thread has been busy, so it shares the one out in proportion to the other.
import { performance } from "node:perf_hooks";
import type { Worker } from "node:worker_threads";
import type { CpuClock } from "./cpu-clock.ts";

/** Running totals, in milliseconds. A thread is busy while it has work, whether or not it is given a core. */
export interface Usage {
  processCpu: number;
  busy: ReadonlyMap<object, number>;
}

const workers = new Set<Worker>();

/** Lets a thread take its share, so that its work is not put down to the others. */
export function includeInEstimates(worker: Worker): void {
  workers.add(worker);
  worker.once("exit", () => workers.delete(worker));
}

function readUsage(): Usage {
  const { user, system } = process.cpuUsage();
  const busy = new Map<object, number>([[process, performance.eventLoopUtilization().active]]);
  for (const worker of workers) busy.set(worker, worker.performance.eventLoopUtilization().active);
  return { processCpu: (user + system) / 1000, busy };
}

/** The CPU time that `thread` is taken to have used between two readings. */
export function cpuShareOf(thread: object, before: Usage, after: Usage): number {
  const busyOf = (one: object): number => Math.max(0, (after.busy.get(one) ?? 0) - (before.busy.get(one) ?? 0));
  const [own, all] = [busyOf(thread), [...after.busy.keys()].reduce((sum: number, one) => sum + busyOf(one), 0)];
  return own > 0 ? Math.min(own, ((after.processCpu - before.processCpu) * own) / all) : 0;
}

/** For the main thread. The more often it is read, the better it is. */
export function estimatedClock(worker: Worker): CpuClock {
  let [last, total] = [readUsage(), 0];
  return () => {
    const usage = readUsage();
    total += cpuShareOf(worker, last, usage);
    last = usage;
    return total;
  };
}
