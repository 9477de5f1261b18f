import { currentRun } from "../context.ts";
import { ask } from "./support.ts";

/** A list of language tags, from a tag, an `Intl.Locale` or a list of either. */
export function tagsOf(locales: unknown): string[] {
  if (locales === undefined) return [];
  if (locales === null) throw new TypeError("A language must be a tag such as en-GB, not null");
  const isOne = typeof locales === "string" || "baseName" in Object(locales);
  return Array.from(isOne ? [locales] : (locales as ArrayLike<unknown>), String);
}

/** The options that can cross to the host. Libraries often pass objects of their own among them, which Intl ignores. */
export function plainOptions(options: unknown): Record<string, unknown> {
  const plain: Record<string, unknown> = {};
  for (const name in options as object) {
    const value = (options as Record<string, unknown>)[name];
    if (value !== undefined && Object(value) !== value) plain[name] = value;
  }
  return plain;
}

/** All that the host needs to make an object of an `Intl` class. The run's language and time zone are its defaults. */
export function recipeOf(name: string, locales: unknown, options?: unknown): string {
  const { language, timeZone } = currentRun().locale;
  const defaults = name === "DateTimeFormat" ? { timeZone } : {};
  return JSON.stringify([name, [...tagsOf(locales), language], { ...defaults, ...plainOptions(options) }]);
}

/** Calls a method of the host's object for that recipe. */
export function callIntl<Result>(recipe: string, method: string, ...args: unknown[]): Result {
  const answer = ask<{ value: Result; error?: string; isTypeError?: boolean }>("intl.call", { recipe, method, args });
  if (answer.error !== undefined) throw new (answer.isTypeError ? TypeError : RangeError)(answer.error);
  return answer.value;
}
