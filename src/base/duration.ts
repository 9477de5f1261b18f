import parse from "parse-duration";
import * as z from "zod";

// The library skips what it does not understand and reads a bare number as milliseconds, so the shape is checked first.
const SHAPE = /^(?:\d+(?:\.\d+)?\s*(?:ms|s|secs?|seconds?|m|mins?|minutes?|h|hours?|d|days?|w|weeks?)\s*)+$/i;

/** Milliseconds in a number of seconds or a text such as `"2h30m"`; undefined when it is neither. */
export function parseDuration(value: string | number): number | undefined {
  if (typeof value === "number") return Number.isFinite(value) && value >= 0 ? Math.round(value * 1000) : undefined;
  const text = value.trim();
  const ms = text.length <= 64 && SHAPE.test(text) ? parse(text) : null;
  return ms === null ? undefined : Math.round(ms);
}

/** What to say about a value that `parseDuration` refused. */
export function durationAdvice(value: unknown): string {
  return `${JSON.stringify(value)} is not a duration; write seconds as a number, or a text such as "90s", "5m" or "2h30m"`;
}

/** A duration that a module gave, parsed to milliseconds. */
export const durationSchema = z.union([z.string(), z.number()]).transform((value, context) => {
  const ms = parseDuration(value);
  if (ms === undefined) context.addIssue({ code: "custom", message: durationAdvice(value) });
  return ms ?? 0;
});
