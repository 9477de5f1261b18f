// Chrono reads single times only, so this file finds the words that make one repeat.
import parseDuration from "parse-duration";
import type { CalendarRepeat, Days } from "./repeat.ts";

export type Rule = { everyMs: number } | (Days & Pick<CalendarRepeat, "unit" | "every"> & { hour?: number });

export interface Phrase {
  index: number;
  text: string;
  rule: Rule;
}

const WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"];
const NTH: Record<string, number> = { first: 1, second: 2, third: 3, fourth: 4, last: -1 };
const HOURS: Record<string, number> = { afternoon: 15, evening: 20, night: 22 };
const COUNTS = ["one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve"];
const ADVERBS: Record<string, string> = {
  hourly: "every hour",
  daily: "every day",
  weekly: "every week",
  fortnightly: "every 2 weeks",
  monthly: "every month",
  quarterly: "every 3 months",
  yearly: "every year",
  annually: "every year",
};

export const MONTH: string = String.raw`(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(?:uary|ruary|ch|il|e|y|ust|tember|ober|ember)?\b`;
const NAME = "(?:mon|tues|wednes|thurs|fri|satur|sun|week|work)day|weekend";
const DAY = String.raw`(?:(?:${NAME})s?|mon|tues?|wed|thu|thurs?|fri|sat|sun)\b`;
const MORE_DAYS = String.raw`(?:(?:\s*[,&/-]\s*|,? (?:and|to) )${DAY})*`;
const IN_MONTH = String.raw`(?:(?:first|second|third|fourth|last|[1-4](?:st|nd|rd|th)) ${DAY}|last day|first day|\d\d?(?:st|nd|rd|th)(?: day)?)`;
const SPAN = String.raw`(?:(?:\d+(?:\.\d+)? ?)?(?:hours?|hrs?|minutes?|mins?|seconds?|secs?)|\d+(?:\.\d+)? ?[hms])(?![a-z])`;
const PERIOD = String.raw`(?:(?:\d+ ?)?(?:day|week|month|year|morning|afternoon|evening|night)s?|\d+ ?(?:d|w|mo|y))\b`;
const ON = `(?: on (?:the ${IN_MONTH}|${DAY}${MORE_DAYS}))?`;
const COUNT = `(?:(?:other|${COUNTS.join("|")}) )?`;

const EVERY = new RegExp(
  String.raw`\b(?:(?:on )?(?:the )?${IN_MONTH} of (?:every|each) month|(?:every|each) (?:${IN_MONTH}(?: of (?:the|every|each) month)?|${COUNT}(?:${DAY}${MORE_DAYS}|${SPAN}(?: ?(?:and )?(?=\d)${SPAN})?|${PERIOD}${ON})))(?![\w'’])`,
  "i",
);
const EVERY_NTH = new RegExp(
  String.raw`\b(?:every|each) (?:second|third|fourth|\d+(?:nd|rd|th)) (?:day|week|month|year)\b(?! of)${ON}`,
  "i",
);
// The date is left for chrono.
const YEARLY = new RegExp(String.raw`\b(?:every|each)(?= ${MONTH} \d| \d\d?(?:st|nd|rd|th)? (?:of )?${MONTH})`, "i");
// "The weekly report" does not repeat, so these count only first, last, or before "at" or "on".
const ADVERB = `(?:(?:${Object.keys(ADVERBS).join("|")})${ON}|(?:on )?(?:${NAME})s${MORE_DAYS})`;
const LOOSE = new RegExp(
  String.raw`^${ADVERB}\b|\b${ADVERB}(?=[.!]?$| at \d| at noon)|(?<=\d|\d ?[ap]m) ${ADVERB}\b`,
  "i",
);

export function findRepeat(text: string): Phrase | undefined {
  const yearly = YEARLY.exec(text);
  if (yearly) return { index: yearly.index, text: yearly[0], rule: { unit: "year", every: 1 } };
  const match = EVERY_NTH.exec(text) ?? EVERY.exec(text) ?? LOOSE.exec(text);
  return match ? { index: match.index, text: match[0], rule: ruleOf(match[0].toLowerCase()) } : undefined;
}

function ruleOf(phrase: string): Rule {
  const counted = phrase.replace(
    /(?<=^\w+ )(?:(second|third|fourth)|(\d+)\w\w)(?= (?:day|week|month|year)\b(?! of))/,
    (_all, word: string, digits?: string) => digits ?? String(NTH[word]),
  );
  const words = counted.replace(/[a-z]+/g, (word) => {
    const count = word === "other" ? 2 : COUNTS.indexOf(word) + 1;
    return count > 0 ? String(count) : (ADVERBS[word] ?? word);
  });
  const every = Number(/(?:every|each) (\d+)(?!\d|st|nd|rd|th)/.exec(words)?.[1] ?? 1);
  const weekdays = weekdaysIn(words);
  const [, ordinal] = new RegExp(`(?=${IN_MONTH})([a-z]+|\\d+)`).exec(words) ?? [];
  if (ordinal) {
    const number = NTH[ordinal] ?? Number(ordinal);
    // People who say "every second Monday" mostly mean every other one.
    if (weekdays && number === 2 && !words.includes("month")) return { unit: "week", every: 2, weekdays };
    return { unit: "month", every, ...(weekdays ? { weekdays, nth: number } : { monthDay: number < 0 ? 31 : number }) };
  }
  if (weekdays)
    return /month/.test(words) ? { unit: "month", every, weekdays, nth: 1 } : { unit: "week", every, weekdays };
  const span = words.trim().replace(/^\w+ /, "");
  if (new RegExp(`^${SPAN}`).test(span)) return { everyMs: parseDuration(span.replace(/^(?=\D)/, "1 ")) ?? 0 };
  const name = span.replace(/^\d+ ?|s$/g, "");
  const unit = (["week", "month", "year"] as const).find((long) => long.startsWith(name)) ?? "day";
  return { unit, every, ...(HOURS[name] && { hour: HOURS[name] }) };
}

function weekdaysIn(words: string): number[] | undefined {
  const days = new Set<number>();
  let previous = 0;
  for (const [, isRange, name = ""] of words.matchAll(new RegExp(String.raw`(-\s*|to )?\b(${DAY})`, "g"))) {
    const day = WEEKDAYS.indexOf(name.slice(0, 3)) + 1;
    for (const one of day > 0 ? [day] : name.startsWith("weekend") ? [6, 7] : [1, 2, 3, 4, 5]) days.add(one);
    if (isRange && day > 0)
      for (let between = previous; between !== day; between = (between % 7) + 1) days.add(between);
    previous = day || 1;
  }
  return days.size > 0 ? [...days].sort() : undefined;
}
