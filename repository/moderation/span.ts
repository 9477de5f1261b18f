import parse from "parse-duration";

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

// The library skips what it does not understand, and would find a time anywhere in a reason.
const UNIT = "s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?|w|weeks?|mo|months?|y|years?";
const LEADING_TIME = new RegExp(`^(?:\\d+(?:\\.\\d+)? ?(?:${UNIT}) ?)+(?=\\s|$)`, "i");

/** Splits "1h 30m spam" into its time, in milliseconds, and the rest. */
export function splitSpan(text: string): { ms: number | undefined; reason: string } {
  const [time = ""] = LEADING_TIME.exec(text) ?? [];
  return { ms: parse(time) ?? undefined, reason: text.slice(time.length).trim() };
}
