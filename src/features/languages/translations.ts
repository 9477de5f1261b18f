import * as z from "zod";
import { fallbacksOf } from "../../base/language-tags.ts";
import type { Bundle, Catalog, Problem } from "../../loader/types.ts";
import { check } from "../../sandbox/check.ts";
import type { Locales } from "../../sandbox/run-locales.ts";
import { slotsIn } from "../../sdk/i18n/locale.ts";
import type { Preferences } from "./preferences.ts";

const MOST_WARNINGS = 10;
const MOST_REMEMBERED = 100;

const loaded = z.object({ slots: z.record(z.string(), z.array(z.string()).max(1000)), commands: z.array(z.string()) });

/** A module's locale files. They stay on the host, which hands the sandbox only those that a run needs. */
export class Translations {
  readonly #catalogs: Map<string, Catalog>;
  readonly #skipped: Problem[];
  /**
   * Caches which locale files serve each language. Every run needs this, and working it out takes longer the more files
   * a module has.
   */
  readonly #fallbacks = new Map<string, string[]>();

  constructor({ catalogs, skippedLocales }: Bundle) {
    this.#catalogs = new Map(catalogs.map((catalog) => [catalog.tag, catalog]));
    this.#skipped = skippedLocales;
  }

  forRuns(preferences: Preferences): Locales {
    return {
      of: (context) => {
        const { language, timeZone } = preferences.of({ userId: context?.sender, roomId: context?.roomId });
        return { language: language.value, timeZone: timeZone.value, catalogs: this.#serving(language.value) };
      },
      strings: (tag) => this.#catalogs.get(tag)?.strings ?? {},
    };
  }

  /** The text at a path such as `$description` or `$help.ping`, if the language has one. */
  about(language: string, path: string): string | undefined {
    return this.#serving(language)
      .map((tag) => this.#catalogs.get(tag)?.about[path])
      .find(Boolean);
  }

  /**
   * Warnings about entries in the locale files that can never be shown. Only the running class knows its strings, so
   * this takes the result of loading the module.
   */
  warnings(loadResult: unknown): string[] {
    const declared = check(loaded, loadResult).data;
    if (!declared) return [];
    const slots = new Map(Object.entries(declared.slots));
    const commands = declared.commands.map((name) => name.toLowerCase());
    const problems = [...this.#catalogs.values()].flatMap(({ file, lines, strings, about }) => {
      const at = (key: string, message: string): Problem => ({ at: { file, line: lines[key] ?? 1 }, message });
      const ofStrings = Object.entries(strings).flatMap(([key, entry]) => {
        const known = slots.get(key);
        if (!known) return at(key, `"${key}" is not one of the module's strings; rename or remove it`);
        const strange = slotsIn(entry).filter((slot) => slot !== "{count}" && !known.includes(slot));
        return strange.map((slot) => at(key, `strings.${key} has no slot ${slot}; keep the slots' own names`));
      });
      const ofCommands = Object.keys(about)
        .filter((path) => path.includes(".") && !commands.includes(path.slice(path.indexOf(".") + 1)))
        .map((path) => at(path, `"${path}" names none of the module's commands; rename or remove it`));
      return [...ofStrings, ...ofCommands];
    });
    return [...this.#skipped, ...problems]
      .slice(0, MOST_WARNINGS)
      .map(({ at, message }) => `${at?.file}:${at?.line}: ${message}`);
  }

  #serving(language: string): string[] {
    const tags = this.#fallbacks.get(language) ?? fallbacksOf(language, [...this.#catalogs.keys()]);
    if (this.#fallbacks.size >= MOST_REMEMBERED) this.#fallbacks.clear();
    this.#fallbacks.set(language, tags);
    return tags;
  }
}
