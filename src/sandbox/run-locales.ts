import type { EventContext } from "../jobs/event-context.ts";
import { DEFAULT_LOCALE, type LocaleUpdate, type RunLocale, type Strings } from "../sdk/i18n/locale.ts";

/** Where runs get their language from, and the module its translations. */
export interface Locales {
  of(context: EventContext | undefined): RunLocale;
  strings(tag: string): Strings;
}

/** Hands one instance each of its module's translations once, when a run first needs it. */
export class RunLocales {
  readonly #sent = new Set<string>();

  constructor(private readonly locales: Locales | undefined) {}

  of(context: EventContext | undefined): RunLocale {
    return this.locales?.of(context) ?? DEFAULT_LOCALE;
  }

  /** The translations that a locale needs, and that the instance does not have yet. */
  unsentFor({ catalogs }: RunLocale): LocaleUpdate["added"] {
    const unsent = catalogs.filter((tag) => !this.#sent.has(tag));
    for (const tag of unsent) this.#sent.add(tag);
    return Object.fromEntries(unsent.map((tag) => [tag, this.locales?.strings(tag) ?? {}]));
  }
}
