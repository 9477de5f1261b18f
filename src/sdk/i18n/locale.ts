/** A text in the forms that a language's plural rules tell apart. `{count}` chooses among them. */
export interface Plural {
  zero?: string;
  one?: string;
  two?: string;
  few?: string;
  many?: string;
  other: string;
}

export type Strings = Record<string, string | Plural>;

/** The language and time zone of the user or room that a run answers. */
export interface RunLocale {
  language: string;
  timeZone: string;
  /** The tags of the module's locale files that serve the language, best first. */
  catalogs: string[];
}

/** A run's locale as it is sent, with those of its catalogs that the instance does not have yet. */
export interface LocaleUpdate {
  locale: RunLocale;
  added: Record<string, Strings>;
}

export const DEFAULT_LOCALE: RunLocale = { language: "en", timeZone: "UTC", catalogs: [] };

export const PLURAL_FORMS: readonly string[] = ["zero", "one", "two", "few", "many", "other"];

export function slotsIn(entry: string | Plural): string[] {
  const templates: string[] = typeof entry === "string" ? [entry] : Object.values(entry);
  return [...new Set(templates.flatMap((template) => template.match(/\{[^{}\s]+\}/g) ?? []))];
}
