import { Cron } from "croner";
import { DateTime } from "luxon";

/** Which days of its week or month a repeat falls on. Monday is 1. */
export interface Days {
  weekdays?: number[];
  /** With a weekday: which of them in the month, or -1 for the last. */
  nth?: number;
  /** A shorter month has it on its last day. */
  monthDay?: number;
}

export interface CalendarRepeat extends Days {
  unit: "day" | "week" | "month" | "year";
  every: number;
  /** A date and time with no zone. Each time is counted from this one, so that no short month shifts the rest. */
  start: string;
  zone: string;
}

export type Repeat = CalendarRepeat | { everyMs: number; from: number } | { cron: string; zone: string };

/** What clocks in a zone read at a moment. It is kept as UTC, where every day has 24 hours. */
export function clockAt(at: number, zone: string): DateTime {
  return DateTime.fromMillis(at, { zone }).setZone("utc", { keepLocalTime: true });
}

/** When clocks in a zone read this: an hour on if summer time skips it, and the first time if they read it twice. */
export function momentOf(clock: DateTime, zone: string): number {
  return Math.min(...clock.setZone(zone, { keepLocalTime: true }).getPossibleOffsets().map(Number));
}

/** A repeat's first time after a moment. Only a cron expression can have none. */
export function nextTime(repeat: Repeat, after: number): number | undefined {
  if ("cron" in repeat) return new Cron(repeat.cron, { timezone: repeat.zone }).nextRun(new Date(after))?.getTime();
  if ("unit" in repeat) return nextInCalendar(repeat, after);
  const { from, everyMs } = repeat;
  return from + everyMs * Math.max(0, Math.floor((after - from) / everyMs) + 1);
}

export function nextInCalendar(repeat: CalendarRepeat, after: number): number {
  const { unit, every, zone } = repeat;
  const start = DateTime.fromISO(repeat.start, { zone: "utc" });
  const passed = clockAt(after, zone).diff(start, unit).as(unit);
  for (let turn = Math.max(0, Math.floor(passed / every) - 1); ; turn++) {
    const days = daysAround(start.plus({ [unit]: turn * every }), repeat).filter((day) => day >= start);
    const next = days.map((day) => momentOf(day, zone)).find((at) => at > after);
    if (next !== undefined) return next;
  }
}

function daysAround(day: DateTime, { weekdays, nth, monthDay }: Days): DateTime[] {
  const last = day.endOf("month").day;
  if (monthDay) return [day.set({ day: Math.min(monthDay, last) })];
  if (!weekdays) return [day];
  if (!nth) return weekdays.map((weekday) => day.plus({ days: weekday - day.weekday }));
  const earliest = day.set({ day: nth < 0 ? last - 6 : 7 * nth - 6 });
  return weekdays.map((weekday) => earliest.plus({ days: (weekday - earliest.weekday + 7) % 7 }));
}

/** The least time between a repeat's next few times, which for cron need not be even. */
export function shortestGap(repeat: Repeat, first: number): number {
  let [at, least] = [first, Number.POSITIVE_INFINITY];
  const turns = "cron" in repeat ? 12 : 1;
  for (let turn = 0; turn < turns; turn++) {
    const next = nextTime(repeat, at);
    if (next === undefined) break;
    [at, least] = [next, Math.min(least, next - at)];
  }
  return least;
}
