// Clocks of one thread's CPU time, where the system has them.
import { readFileSync, readlinkSync } from "node:fs";

/** Gives the milliseconds of CPU that a thread has used so far, or NaN if they cannot be read just now. */
export type CpuClock = () => number;

// Linux counts in hundredths of a second in /proc, whatever the kernel's own tick.
const TICK_MS = 10;

/** The calling thread's id in /proc, or 0 where there is none. */
export function ownThreadId(): number {
  try {
    return Number(readlinkSync("/proc/thread-self").split("/").at(-1)) || 0;
  } catch {
    return 0;
  }
}

/** The clock of any thread of this process, by its id in /proc. */
export function procClock(threadId: number): CpuClock | undefined {
  const clock = (): number => {
    try {
      const stat = readFileSync(`/proc/self/task/${threadId}/stat`, "latin1");
      // The thread's name, in parentheses, may hold spaces. User and system time are the 12th and 13th fields after it.
      const fields = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
      return (Number(fields[11]) + Number(fields[12])) * TICK_MS;
    } catch {
      return Number.NaN;
    }
  };
  return Number.isNaN(clock()) ? undefined : clock;
}

/** The calling thread's clock. Node has one of its own from 22.19 on. */
export function ownClock(): CpuClock | undefined {
  const { threadCpuUsage } = process as { threadCpuUsage?: () => NodeJS.CpuUsage };
  if (!threadCpuUsage) return procClock(ownThreadId());
  return () => {
    const { user, system } = threadCpuUsage.call(process);
    return (user + system) / 1000;
  };
}
