import { currentRun } from "../context.ts";
import { callIntl, recipeOf, tagsOf } from "../globals/intl-host.ts";
import { ask } from "../globals/support.ts";

/** A date, or its milliseconds since 1970. */
type Moment = Date | number;
/** The options of the `Intl` class behind a method, and a language other than the run's. */
type Options<Own> = Own & { language?: string };

/** Writes values as plain text, in the run's language and time zone. */
export interface Format {
  /** Such as "Mar 5, 2031". */
  date(at: Moment, options?: Options<Intl.DateTimeFormatOptions>): string;
  /** Such as "2:30 PM". */
  time(at: Moment, options?: Options<Intl.DateTimeFormatOptions>): string;
  /** Such as "Mar 5, 2031, 2:30 PM". */
  dateTime(at: Moment, options?: Options<Intl.DateTimeFormatOptions>): string;
  /** Such as "1,234.5". The options make it money, a percentage or a unit. */
  number(value: number | bigint, options?: Options<Intl.NumberFormatOptions>): string;
  /** How far `at` is from now, or from `from`, in the largest unit that fits: "in 3 hours". */
  relative(at: Moment, options?: Options<Intl.RelativeTimeFormatOptions> & { from?: Moment }): string;
  /** Such as "tea, milk, and jam". */
  list(items: Iterable<string>, options?: Options<Intl.ListFormatOptions>): string;
}

/** Formats with the host's `Intl`, which QuickJS lacks. */
export function intl(kind: string, value: unknown, given: Options<object> = {}, locales?: unknown): string {
  const { language: own, timeZone } = currentRun().locale;
  const { language = [...tagsOf(locales ?? undefined), own], ...options } = given;
  const answer = ask<{ text: string } | { error: string }>("intl", { kind, value, language, timeZone, options });
  if ("error" in answer) throw new RangeError(answer.error);
  return answer.text;
}

export const format: Format = {
  date: (at, options) => intl("date", Number(at), options),
  time: (at, options) => intl("time", Number(at), options),
  dateTime: (at, options) => intl("dateTime", Number(at), options),
  number: (value, options) => intl(typeof value === "bigint" ? "bigint" : "number", String(value), options),
  relative: (at, { from = Date.now(), ...options } = {}) => intl("relative", Number(at) - Number(from), options),
  list: (items, options) => intl("list", Array.from(items, String), options),
};

/** QuickJS's own `toLocale…` methods and `localeCompare` ignore their arguments. */
export function localiseBuiltins(): void {
  for (const method of ["toLocaleString", "toLocaleDateString", "toLocaleTimeString"] as const) {
    Date.prototype[method] = function (this: Date, locales?: unknown, options?: object): string {
      return Number.isNaN(this.getTime()) ? "Invalid Date" : intl(method, this.getTime(), options, locales);
    };
  }
  for (const [kind, { prototype }] of Object.entries({ number: Number, bigint: BigInt })) {
    replace(prototype, "toLocaleString", function (locales, options) {
      return intl(kind, String(this), options as object, locales);
    });
  }
  for (const prototype of [Array.prototype, Object.getPrototypeOf(Uint8Array.prototype)]) {
    replace(prototype, "toLocaleString", function (locales, options) {
      const write = (item?: number): string | undefined => item?.toLocaleString(locales as string, options as object);
      return Array.from(this as number[], write).join();
    });
  }
  for (const method of ["toLocaleLowerCase", "toLocaleUpperCase"]) {
    replace(String.prototype, method, function (locales) {
      return callIntl(recipeOf("", locales), method, `${this}`);
    });
  }
  replace(String.prototype, "localeCompare", function (other, locales, options) {
    return callIntl(recipeOf("Collator", locales, options), "compare", `${this}`, `${other}`);
  });
}

function replace(prototype: object, name: string, value: (this: unknown, ...args: unknown[]) => unknown): void {
  Object.defineProperty(prototype, name, { configurable: true, writable: true, value });
}
