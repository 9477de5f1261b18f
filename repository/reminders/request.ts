import type { ParsedResult } from "chrono-node/en";
import parseDuration from "parse-duration";
import { type CalendarRepeat, clockAt, momentOf, nextInCalendar, nextTime, type Repeat } from "./repeat.ts";
import { findRepeat, MONTH, type Phrase } from "./repeat-phrase.ts";
import { clockOf, endOf, hasDay, isBareHour, isRelative, type Place, timesIn, zoneOf } from "./times.ts";

export interface Request {
  at: number;
  /** What is left once the words about time are taken out. */
  text: string;
  /** Whether `at` depends on the time zone, as "9am" does and "in an hour" does not. */
  isLocal: boolean;
  repeat?: Repeat & { words: string };
}

export class RequestError extends Error {
  constructor(
    readonly reason: "noTime" | "noSuchTime" | "misspelt" | "past" | "tooFar" | "tooComplex" | "badCron",
    readonly word = "",
  ) {
    super(reason);
  }
}

type Span = { index: number; text: string };

const DAY_MS = 86_400_000;
const FARTHEST_MS = 100 * 365 * DAY_MS;
const PART = String.raw`\d+(?:\.\d+)?\s*(?:w|weeks?|d|days?|h|hrs?|hours?|m|mins?|minutes?|s|secs?|seconds?)(?![a-z])`;
const WAIT = new RegExp(String.raw`^(?:in\s+)?${PART}(?:,?\s*(?:and\s+)?${PART}){0,3}(?=[,:]?(?:\s|$))`, "i");
const DATE_LIKE = new RegExp(
  String.raw`^(?:on |at )?(?:${MONTH} \d\d|\d\d(?:st|nd|th)? ${MONTH}|\d{4}-\d\d-\d\d|\d\d:\d\d|\d\d?\.\d\d?\.\s)`,
  "i",
);
// Left in the text, a slip such as "tommorow" or "wensday" would set the reminder for another day.
const MISSPELT =
  /^(?:on |next )?((?!(?:tomorrow|every|(?:mon|tues|wednes|thurs|fri|satur|sun|week)day)\b)(?:tom+or+ow?|e[ve]{1,3}re?y|evey|(?:mo|tu|we|th|fr|sa|su)[a-z]{0,6}d(?:ay|ya)))\b/i;
const FURTHER_RULE = /^(?:(?:until|till|except|between)\b|on week(?:day|end)s|and (?:at )?\d)/i;
const STARTING = /\b(?:starting|beginning|from)(?: on| from)? $/i;

/** Reads "tomorrow 9am tea", "to call the bank in 10 minutes" or "every weekday at 9 stand-up". */
export function readRequest(typed: string, place: Place): Request {
  const text = typed.trim().replace(/(?<=^|\bin |\bevery )(?:an )?hour and a half/i, "90 minutes");
  const [, slip] = MISSPELT.exec(text) ?? [];
  if (slip) throw new RequestError("misspelt", slip);
  const request = readCron(text, place) ?? readWait(text, place) ?? readSentence(text, place);
  if (!(request.at - place.now < FARTHEST_MS)) throw new RequestError("tooFar");
  if (request.at <= place.now) throw new RequestError("past");
  return request;
}

function readCron(text: string, { now, zone }: Place): Request | undefined {
  const [words, cron] = /^cron\s+(?=[\d*])((?:\S+\s*){1,5})/i.exec(text) ?? [];
  if (!words || !cron) return undefined;
  const repeat = { cron: cron.trim(), zone, words: words.trim() };
  try {
    const at = nextTime(repeat, now);
    if (at) return { at, text: without(text, [{ index: 0, text: words }]), isLocal: true, repeat };
  } catch {
    // An expression that cannot be read gets the same advice as one that never falls due.
  }
  throw new RequestError("badCron");
}

/** A wait that comes first is the whole time, whatever the rest may mention. */
function readWait(text: string, { now, zone }: Place): Request | undefined {
  const [wait] = WAIT.exec(text) ?? [];
  if (!wait) return undefined;
  const ms = Math.round(parseDuration(wait.replaceAll(",", " ")) ?? 0);
  // Whole days keep the time on the clock when summer time begins, unless they are given one: "in 2 days at 9am".
  const isDays = /(?:d|w|days?|weeks?)$/i.test(wait) && ms % DAY_MS === 0;
  if (/^ ago\b/i.test(text.slice(wait.length))) throw new RequestError("past");
  if (isDays && /^ at (?:\d|noon)/i.test(text.slice(wait.length))) return undefined;
  const at = isDays && ms < FARTHEST_MS ? momentOf(clockAt(now, zone).plus(ms), zone) : now + ms;
  return { at, text: without(text, [{ index: 0, text: wait }]).replace(/^from now\s*(?:to )?/i, ""), isLocal: false };
}

function readSentence(text: string, place: Place): Request {
  const phrase = findRepeat(text);
  const times = timesIn(phrase ? blank(text, phrase) : text, place);
  const [first] = times;
  // In "tomorrow tell Ann that we meet every monday", the repeat is part of the message.
  const isQuoted = phrase && first?.index === 0 && hasDay(first) && !areAdjacent(text, first, phrase);
  return phrase && !isQuoted ? readRepeat(text, phrase, times, place) : readOnce(text, times, place);
}

function readOnce(text: string, times: ParsedResult[], place: Place): Request {
  const main = times[0]?.index === 0 ? times[0] : (times.findLast((time) => !/^for /i.test(time.text)) ?? times.at(-1));
  if (!main) throw new RequestError(DATE_LIKE.test(text) ? "noSuchTime" : "noTime");
  // The day and the hour may stand apart: "tomorrow call the bank at 5pm".
  const completes = (other: ParsedResult): boolean =>
    [main, other].every((time) => !isRelative(time) && hasDay(time) !== time.start.isCertain("hour")) &&
    hasDay(other) !== hasDay(main);
  const other = times.findLast(completes);
  const parts = other ? [main, other] : [main];
  const time = joined(parts, place) ?? main;
  const rest = without(text, parts);
  if (main.index > 0 ? DATE_LIKE.test(text) : !hasDay(time) && DATE_LIKE.test(rest))
    throw new RequestError("noSuchTime");
  const isWait = isRelative(time) && time.start.isCertain("timezoneOffset");
  return { at: isWait ? time.date().getTime() : upcoming(time, place), text: rest, isLocal: !isRelative(time) };
}

/** A time that may come again soon, such as "9am" or "friday", means the next one. */
function upcoming(time: ParsedResult, place: Place): number {
  const [clock, zone] = [clockOf(time, place), zoneOf(time, place)];
  const isWeekday = time.start.isCertain("weekday") && !time.start.isCertain("day");
  const mayBeEvening = isBareHour(time) && clock.hour < 12 && !/[:.]/.test(time.text);
  const hours = isWeekday ? [0, 7 * 24] : [0, ...(mayBeEvening ? [12] : []), ...(hasDay(time) ? [] : [24])];
  const moments = hours.map((later) => momentOf(clock.plus({ hours: later }), zone));
  return moments.find((at) => at > place.now) ?? place.now;
}

function readRepeat(text: string, phrase: Phrase, times: ParsedResult[], place: Place): Request {
  const leadOf = ({ index }: Span): string => STARTING.exec(text.slice(0, index))?.[0] ?? "";
  const clock =
    times.find((time) => !hasDay(time) && areAdjacent(text, time, phrase)) ?? times.find((time) => !hasDay(time));
  const isStart = (time: ParsedResult): boolean =>
    hasDay(time) && (leadOf(time) !== "" || (!isRelative(time) && areAdjacent(text, time, phrase)));
  const day = times.find(isStart);
  const parts = [day, day?.start.isCertain("hour") ? undefined : clock].filter((part) => part !== undefined);
  const time = joined(parts, place);
  const spans = parts.map((part) => ({ index: part.index - leadOf(part).length, text: leadOf(part) + part.text }));
  const rest = without(text, [phrase, ...spans]);
  if (FURTHER_RULE.test(rest)) throw new RequestError("tooComplex");
  const { rule } = phrase;
  const words = /^(?:every|each)$/i.test(phrase.text) ? "every year" : phrase.text.trim();
  if ("everyMs" in rule) {
    if (!(rule.everyMs > 0)) throw new RequestError("noSuchTime");
    const from = time ? upcoming(time, place) : place.now + rule.everyMs;
    return { at: from, text: rest, isLocal: !!time, repeat: { ...rule, from, words } };
  }
  const { hour = place.hour, ...days } = rule;
  if (days.every < 1 || days.monthDay === 0 || Number(days.monthDay) > 31 || DATE_LIKE.test(rest))
    throw new RequestError("noSuchTime");
  if (days.every > 1000) throw new RequestError("tooFar");
  const zone = time ? zoneOf(time, place) : place.zone;
  let start = time ? clockOf(time, { ...place, hour }) : clockAt(place.now, zone).startOf("day").set({ hour });
  if (time && hour > 12 && rule.hour && isBareHour(time) && start.hour < 12) start = start.plus({ hours: 12 });
  const repeat: CalendarRepeat = { ...days, zone, start: String(start.toISO({ includeOffset: false })) };
  // "Every other monday" counts from the coming Monday, and not from this week's.
  if (days.weekdays || days.monthDay) {
    const first = clockAt(nextInCalendar({ ...repeat, every: 1 }, place.now), zone);
    repeat.start = String(
      start.set({ year: first.year, month: first.month, day: first.day }).toISO({ includeOffset: false }),
    );
  }
  return { at: nextInCalendar(repeat, place.now), text: rest, isLocal: true, repeat: { ...repeat, words } };
}

function joined(parts: ParsedResult[], place: Place): ParsedResult | undefined {
  if (parts.length < 2) return parts[0];
  const dayFirst = parts.toSorted((a, b) => Number(hasDay(b)) - Number(hasDay(a)));
  return timesIn(dayFirst.map(({ text }) => text).join(" "), place)[0];
}

function areAdjacent(text: string, ...pair: [Span, Span]): boolean {
  const [first, second] = pair[0].index < pair[1].index ? pair : [pair[1], pair[0]];
  return /^[\s,]*(?:on|at|and then|and)?\s*$/i.test(text.slice(endOf(first), second.index));
}

/** Keeps the places of the other words, with a mark across which chrono joins nothing. */
function blank(text: string, span: Span): string {
  return `${text.slice(0, span.index)}${"¦".padStart(span.text.length)}${text.slice(endOf(span))}`;
}

function without(text: string, spans: Span[]): string {
  let rest = text;
  for (const span of spans.toSorted((a, b) => b.index - a.index)) {
    const before = rest.slice(0, span.index).replace(/(?:^|[\s,]+)(?:(?:on|on the|at|by|in the)\s+)?$/i, "");
    const after = rest.slice(endOf(span));
    rest = /^[\s.!]*$/.test(after) ? before : `${before} ${after.replace(/^[,:;]?\s*/, "")}`;
  }
  return rest.trim().replace(/^(?:[-–—]|to)\s+/i, "");
}
