import { currentRun } from "../context.ts";
import { intl } from "./format.ts";
import { type LocaleUpdate, PLURAL_FORMS, type Plural, type RunLocale, type Strings } from "./locale.ts";

// The host sends a catalog with the first run that needs it, so a language that nobody uses costs nothing here.
const catalogs: Record<string, Strings> = {};

export function adopt({ locale, added }: LocaleUpdate): RunLocale {
  Object.assign(catalogs, added);
  return locale;
}

export function isEntry(value: unknown): value is string | Plural {
  if (typeof value !== "object" || value === null) return typeof value === "string";
  const isForm = ([form, text]: [string, unknown]): boolean => PLURAL_FORMS.includes(form) && typeof text === "string";
  return "other" in value && Object.entries(value).every(isForm);
}

/** The template for a key in the run's language, in the form that `count` asks for. */
export function templateOf(strings: Strings, stringsLanguage: string, key: string, count: unknown): string {
  if (!Object.hasOwn(strings, key)) {
    throw new Error(`There is no string "${key}". The strings are: ${Object.keys(strings).join(", ")}.`);
  }
  const tag = currentRun().locale.catalogs.find((each) => Object.hasOwn(catalogs[each] ?? {}, key));
  const entry = (tag ? catalogs[tag]?.[key] : strings[key]) ?? "";
  if (typeof entry === "string") return entry;
  // Use the plural rules of the text's language, which after a fallback differs from the reader's.
  const form = intl("plural", String(count), {}, tag ?? stringsLanguage) as keyof Plural;
  return entry[form] ?? entry.other;
}
