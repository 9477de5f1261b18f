import { type Database, db } from "./db.ts";
import { fillTemplate, type Html } from "./html.ts";
import type { Strings } from "./i18n/locale.ts";
import { templateOf } from "./i18n/translate.ts";
import { fill } from "./i18n/words.ts";
import { type Log, log } from "./log.ts";
import type { Mx } from "./mx-types.ts";

// `strings` is no member of the base class: an abstract one could not be left out, and any other would need `override`.
function templateIn({ strings, stringsLanguage }: Module & { strings?: Strings }, key: string, count: unknown): string {
  if (!strings) throw new Error(`There is no string "${key}"; add a field to the class: strings = { ${key}: "…" };`);
  return templateOf(strings, stringsLanguage ?? "en", key, count);
}

/**
 * The base of a module's class. A field `strings` may hold HTML templates with `{name}` slots, or plurals such as
 * `{ one, other }`, for `t` to fill.
 */
export abstract class Module {
  /** The language whose plural rules `strings` follows, if it is not English. */
  declare readonly stringsLanguage?: string;

  readonly db: Database = db;
  readonly log: Log = log;

  /** Fills one of `strings` in the run's language, escaping the values. `count` chooses a plural's form. */
  t<Own extends Strings>(
    this: Module & { strings: Own },
    key: keyof Own & string,
    values: Record<string, unknown> = {},
  ): Html {
    return fillTemplate(templateIn(this, key, values.count), values);
  }

  /** As `t`, for where markup cannot go, such as a `UsageError` or a button's label. Nothing is escaped. */
  tPlain<Own extends Strings>(
    this: Module & { strings: Own },
    key: keyof Own & string,
    values: Record<string, unknown> = {},
  ): string {
    return fill(templateIn(this, key, values.count), values);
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
