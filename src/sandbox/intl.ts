// The host side of src/sdk/i18n/format.ts. It runs on the sandbox's thread.
import * as z from "zod";
import { TokenBucket } from "../base/bucket.ts";
import { messageOf } from "../base/errors.ts";

// Making a formatter costs many times what using one does, and each holds memory outside the module's limit.
const MOST_FORMATTERS = 500;

const word = z.string().max(100);
export const intlRequest = z.object({
  kind: word,
  value: z.unknown(),
  language: z.unknown(),
  timeZone: word,
  options: z.unknown(),
});
const languages = z.union([word, z.array(word).max(100)], "the language must be a tag such as en-GB");
const optionValues = z
  .record(word, z.union([word, z.number(), z.boolean()], "an option must be a short text, a number or a boolean"))
  .refine((options) => Object.keys(options).length <= 30, "there are too many options");
const moment = z.number("the date is not valid");
const digits = z.string().max(400, "the number is too long");
const items = z.array(z.string()).max(1000, "a list may have at most 1000 items");

type Options = z.output<typeof optionValues>;

const DATE_FIELDS = ["weekday", "year", "month", "day", "dateStyle"];
const TIME_FIELDS = ["dayPeriod", "hour", "minute", "second", "fractionalSecondDigits", "timeStyle"];
const FIELDS = [...DATE_FIELDS, ...TIME_FIELDS];
const DAY = { year: "numeric", month: "numeric", day: "numeric" };
const CLOCK = { hour: "numeric", minute: "numeric", second: "numeric" };
// Fields rather than styles, since a style cannot be combined with an option such as timeZoneName.
const SHORT_DAY = { ...DAY, month: "short" };
const SHORT_CLOCK = { hour: "numeric", minute: "2-digit" };

/**
 * The default options of each kind of date format. They apply unless the caller's options set one of the `unless`
 * fields.
 */
const DATE_KINDS = new Map<string, [defaults: Options, unless: string[]]>([
  ["date", [SHORT_DAY, FIELDS]],
  ["time", [SHORT_CLOCK, FIELDS]],
  ["dateTime", [{ ...SHORT_DAY, ...SHORT_CLOCK }, FIELDS]],
  ["toLocaleDateString", [DAY, DATE_FIELDS]],
  ["toLocaleTimeString", [CLOCK, TIME_FIELDS]],
  ["toLocaleString", [{ ...DAY, ...CLOCK }, FIELDS]],
]);

/** Each unit's length, and how many of it make the next. */
const UNITS: [unit: Intl.RelativeTimeFormatUnit, ms: number, limit: number][] = [
  ["second", 1000, 60],
  ["minute", 60_000, 60],
  ["hour", 3_600_000, 24],
  ["day", 86_400_000, 30],
  ["month", 2_629_746_000, 12],
];
const YEAR_MS = 31_556_952_000;

const formatters = new Map<string, unknown>();

/**
 * One module's rate limit on creating date formatters and `Intl` objects. Each holds up to about 25 KB that the garbage
 * collector does not count, so discarded ones pile up.
 */
export const dateFormatAllowance = (): TokenBucket => new TokenBucket(1500, 10);

function formatter<T>(
  Class: new (locales: string[], options: object) => T,
  locales: string[],
  options: Options,
  allowance?: TokenBucket,
): T {
  return cachedFormatter(JSON.stringify([Class.name, locales, options]), () => {
    if (allowance && !allowance.take())
      throw new RangeError("too many different date formats were asked for; use fewer, or try again later");
    return new Class(locales, options);
  });
}

/** The thread's formatter by that key, which is made if it is not among those that were last used. */
export function cachedFormatter<T>(key: string, make: () => T): T {
  const found = (formatters.get(key) as T | undefined) ?? make();
  formatters.delete(key);
  formatters.set(key, found);
  if (formatters.size > MOST_FORMATTERS) formatters.delete(formatters.keys().next().value ?? "");
  return found;
}

function inLargestUnit(ms: number): [number, Intl.RelativeTimeFormatUnit] {
  const count = (length: number): number => Math.round(Math.abs(ms) / length);
  const [unit, length] = UNITS.find(([, length, limit]) => count(length) < limit) ?? ["year" as const, YEAR_MS];
  return [Math.sign(ms) * count(length), unit];
}

function write({ kind, value, timeZone, ...request }: z.output<typeof intlRequest>, allowance: TokenBucket): string {
  // English is the last fallback, so that an unsupported language does not fall back to the host's locale.
  const locales = [languages.parse(request.language), "en"].flat();
  const options = optionValues.parse(request.options);
  const [defaults, unless] = DATE_KINDS.get(kind) ?? [];
  if (unless) {
    const shown = unless.some((field) => field in options) ? {} : defaults;
    return formatter(Intl.DateTimeFormat, locales, { timeZone, ...shown, ...options }, allowance).format(
      moment.parse(value),
    );
  }
  switch (kind) {
    case "plural":
      return formatter(Intl.PluralRules, locales, options).select(Number(value));
    case "relative":
      return formatter(Intl.RelativeTimeFormat, locales, options).format(...inLargestUnit(moment.parse(value)));
    case "list":
      return formatter(Intl.ListFormat, locales, options).format(items.parse(value));
    default:
      return formatter(Intl.NumberFormat, locales, options).format(
        (kind === "bigint" ? BigInt : Number)(digits.parse(value)),
      );
  }
}

export function formatWithIntl(
  request: z.output<typeof intlRequest>,
  allowance: TokenBucket,
): { text: string } | { error: string } {
  try {
    return { text: write(request, allowance) };
  } catch (error) {
    return {
      error: `Cannot format this: ${error instanceof z.ZodError ? error.issues[0]?.message : messageOf(error)}`,
    };
  }
}
