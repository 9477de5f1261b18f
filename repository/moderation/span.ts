import parse from "parse-duration";

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

// The library skips what it does not understand, and would find a time anywhere in a reason.
const UNIT = "s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?|w|weeks?|mo|months?|y|years?";
const LEADING_TIME = new RegExp(`^(?:\\d+(?:\\.\\d+)? ?(?:${UNIT}) ?)+(?=\\s|$)`, "i");
// "A second offence" is no time.
const LEAD = /^(?:for )?((?:an?|one) (?=minute|hour|day|week|month|year))?/i;

/** Splits "1h 30m spam" or "for an hour" into its time, in milliseconds, and the rest. */
export function splitSpan(text: string): { ms: number | undefined; reason: string } {
  const spelt = text.replace(LEAD, (_lead, article?: string) => (article ? "1 " : ""));
  const [time] = LEADING_TIME.exec(spelt) ?? [];
  return time
    ? { ms: parse(time) ?? undefined, reason: spelt.slice(time.length).trim() }
    : { ms: undefined, reason: text };
}
