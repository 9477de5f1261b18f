import { Cron } from "croner";
import { parseDuration } from "../base/duration.ts";

export interface Schedule {
  schedule: string;
  timeZone?: string | undefined;
}

const SHORTEST_INTERVAL_MS = 1000;

export function isInterval({ schedule }: Schedule): boolean {
  return parseDuration(schedule) !== undefined;
}

/** The first time after `now`; undefined when there is none. Intervals count from `last`, so they do not drift. */
export function nextTime({ schedule, timeZone }: Schedule, now: number, last = now): number | undefined {
  const interval = parseDuration(schedule);
  if (interval === undefined)
    return new Cron(schedule, timeZone ? { timezone: timeZone } : {}).nextRun(new Date(now))?.getTime();
  if (interval < SHORTEST_INTERVAL_MS) return undefined;
  return last + interval > now ? last + interval : now + interval;
}

export function isValidSchedule(schedule: Schedule): boolean {
  try {
    return nextTime(schedule, Date.now()) !== undefined;
  } catch {
    return false;
  }
}
