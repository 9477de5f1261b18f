// Picks the time of a reminder from among all that chrono finds in a sentence.
import { casual, GB, type ParsedResult, type Parser } from "chrono-node/en";
import { DateTime, FixedOffsetZone } from "luxon";
import { clockAt } from "./repeat.ts";

/** Where and when a request is read. */
export interface Place {
  now: number;
  zone: string;
  language: string;
  /** The hour of a day that is given with no time. */
  hour: number;
}

// Chrono takes these words for time zones, as in "9am get milk".
const ZONE_LIKE = /\b(?:art|bot|cast|cat|cot|east|eat|get|mart|nut|pet|vet|west|wet)\b/gi;
const RANGE = /\s+(?:[-–~]|to|until|till|through)\s.*/is;
// Within a sentence, these are more likely part of what is to be done: "run for 10 minutes", "buy sun cream".
const WEAK = /^(?:for |\d+ ?[a-z]+$|[a-z]{3}$|(?:on )?the \d+\w\w$|(?:morning|afternoon|evening|night)$)/i;

/** Reads "on the 15th", which chrono knows only with a month. */
const dayOfMonth: Parser = {
  pattern: () =>
    /\b(?:on )?the ([1-9]|[12]\d|3[01])(?:st|nd|rd|th)\b(?! (?:of )?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))/i,
  extract: (context, [, typed]) => {
    const [day, components] = [Number(typed), context.createParsingComponents()];
    let month = DateTime.utc(components.get("year") ?? 0, components.get("month") ?? 0);
    if (day < (components.get("day") ?? 0)) month = month.plus({ months: 1 });
    if (day > month.endOf("month").day) month = month.plus({ months: 1 });
    return components.assign("day", day).assign("month", month.month).assign("year", month.year);
  },
};

/** Reads "31.12." and "on 31.12", which chrono knows only with a year. */
const dottedDate: Parser = {
  pattern: () => /(?<![\d.]|at )(?:on )?([0-3]?\d)\.([01]?\d)(?:\.(?=\s|$)|(?<=on [\d.]+)(?=\s|$)|(?= at \d))/i,
  extract: (context, [, day, month]) => {
    const components = context.createParsingComponents();
    const date = { month: Number(month), day: Number(day) };
    const isPast = (date.month - (components.get("month") ?? 0) || date.day - (components.get("day") ?? 0)) < 0;
    return { ...date, year: (components.get("year") ?? 0) + Number(isPast) };
  },
};

const [monthFirst, dayFirst] = [casual.clone(), GB.clone()];
for (const { parsers } of [monthFirst, dayFirst]) parsers.push(dayOfMonth, dottedDate);

export const isRelative = ({ start }: ParsedResult): boolean => start.tags().has("result/relativeDate");
export const hasDay = ({ start }: ParsedResult): boolean =>
  (["day", "weekday", "month", "year"] as const).some((part) => start.isCertain(part));
export const endOf = ({ index, text }: { index: number; text: string }): number => index + text.length;

/** Every time that a text may name, in order. */
export function timesIn(text: string, place: Place): ParsedResult[] {
  const parser = /^en(-US)?$/.test(place.language) && !/\d\.\d\d?\.\d/.test(text) ? monthFirst : dayFirst;
  const reference = { instant: new Date(place.now), timezone: offsetOf(place) };
  const masked = text.replace(ZONE_LIKE, (word) => "x".repeat(word.length));
  const parse = (part: string): ParsedResult[] => parser.parse(part, reference, { forwardDate: true });
  // A reminder has no end, so in "friday to plan monday" or "9am - 2 pills" only the first part is its time.
  const single = (found: ParsedResult): ParsedResult =>
    (found.end && parse(" ".repeat(found.index) + found.text.replace(RANGE, ""))[0]) || found;
  const isInside = (found: ParsedResult): boolean => found.index > 0 && /\w/.test(text.slice(endOf(found)));
  return parse(masked)
    .map(single)
    .filter((found) => !(isInside(found) && WEAK.test(found.text) && !/\d ?[ap]m/i.test(found.text)));
}

const offsetOf = ({ now, zone }: Place): number => Math.round((clockAt(now, zone).toMillis() - now) / 60_000);

/** The zone that a time names, or else the user's. */
export function zoneOf({ start }: ParsedResult, place: Place): string {
  const offset = start.isCertain("timezoneOffset") ? start.get("timezoneOffset") : null;
  return offset === null ? place.zone : FixedOffsetZone.instance(offset).name;
}

/** What the clock and the calendar will read. It may be in the past. */
export function clockOf(found: ParsedResult, place: Place): DateTime {
  const part = (name: "year" | "month" | "day" | "hour" | "minute" | "second"): number => found.start.get(name) ?? 0;
  const today = clockAt(place.now, zoneOf(found, place)).startOf("day");
  let day = hasDay(found) ? today.set({ year: part("year"), month: part("month"), day: part("day") }) : today;
  // To chrono, a month after January 31 is in March.
  if (isRelative(found) && !found.start.isCertain("day") && day.day < today.day) day = day.minus({ days: day.day });
  const isPartOfDay = /afternoon|evening|night/i.test(found.text);
  if (!found.start.isCertain("hour") && !isRelative(found) && !isPartOfDay) return day.set({ hour: place.hour });
  const hour = part("hour") + (isBareHour(found) && part("hour") >= 1 && part("hour") <= 6 ? 12 : 0);
  return day.set({ hour, minute: part("minute"), second: part("second") });
}

/** Whether the hour may be of the morning or of the afternoon, as in "at 5" but not "05:00". */
export function isBareHour({ start, text }: ParsedResult): boolean {
  return (
    start.isCertain("hour") &&
    !start.isCertain("meridiem") &&
    !/\b0\d[:.]\d\d(?![.\d])|morning|night|noon|T\d/i.test(text)
  );
}
