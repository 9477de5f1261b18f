import { type Database, db } from "./db.ts";
import { fillTemplate, type Html } from "./html.ts";
import type { Strings } from "./i18n/locale.ts";
import { templateOf } from "./i18n/translate.ts";
import { fill } from "./i18n/words.ts";
import { type Log, log } from "./log.ts";
import type { Mx } from "./mx-types.ts";

/** The base of a module's class. */
export abstract class Module {
  /** HTML templates with `{name}` slots, or plurals such as `{ one, other }`. Required, but may be empty. */
  abstract strings: Strings;
  /** The language whose plural rules `strings` follows, if it is not English. */
  declare readonly stringsLanguage?: string;

  readonly db: Database = db;
  readonly log: Log = log;

  /** Fills one of `strings` in the run's language, escaping the values. `count` chooses a plural's form. */
  t(key: keyof this["strings"] & string, values: Record<string, unknown> = {}): Html {
    return fillTemplate(templateOf(this.strings, this.stringsLanguage ?? "en", key, values.count), values);
  }

  /** As `t`, for where markup cannot go, such as a `UsageError` or a button's label. Nothing is escaped. */
  tPlain(key: keyof this["strings"] & string, values: Record<string, unknown> = {}): string {
    return fill(templateOf(this.strings, this.stringsLanguage ?? "en", key, values.count), values);
  }

  /** Runs once ever, before the first `onLoad`. */
  onInstall?(mx: Mx): unknown;
  /** Runs at each load, before any handler. */
  onLoad?(mx: Mx): unknown;
  /** Runs after each load, when Matrix is reachable. */
  onStart?(mx: Mx): unknown;
  /** Runs at unload. */
  onStop?(mx: Mx): unknown;
}
