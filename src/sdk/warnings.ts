// Mistakes of a module's author that are no errors, and would otherwise go unnoticed.
import { holdsFlattenedMarkup, type Text } from "./html.ts";
import { log } from "./log.ts";

const MOST_WARNINGS = 100;
const given = new Set<string>();

/** Logs a warning, unless it has been logged since the module was loaded. */
export function warnOnce(message: string): void {
  if (given.has(message) || given.size >= MOST_WARNINGS) return;
  given.add(message);
  log.warn(message);
}

export function warnOfRawTags(text: Text): void {
  if (!holdsFlattenedMarkup(text)) return;
  warnOnce(
    // biome-ignore-start lint/suspicious/noTemplateCurlyInString: they show the author code
    "Markup from this.t or html was made into a plain string, as + and `${…}` do, so its tags were sent as text. " +
      'Join it with html instead, as in html`${this.t("done")}!`; where only text fits, use this.tPlain.',
    // biome-ignore-end lint/suspicious/noTemplateCurlyInString: they show the author code
  );
}
