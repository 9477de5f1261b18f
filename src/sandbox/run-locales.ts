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

  updateFor(context: EventContext | undefined): LocaleUpdate {
    const { locales } = this;
    if (!locales) return { locale: DEFAULT_LOCALE, added: {} };
    const locale = locales.of(context);
    const unsent = locale.catalogs.filter((tag) => !this.#sent.has(tag));
    for (const tag of unsent) this.#sent.add(tag);
    return { locale, added: Object.fromEntries(unsent.map((tag) => [tag, locales.strings(tag)])) };
  }
}
