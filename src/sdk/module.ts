import { type Database, db } from "./db.ts";
import { fillTemplate, type Html } from "./html.ts";
import { type Log, log } from "./log.ts";
import type { Mx } from "./mx.ts";

/** The base of a module's class. */
export abstract class Module {
  /** HTML templates with `{name}` slots. Required, but may be empty. */
  abstract strings: Record<string, string>;

  readonly db: Database = db;
  readonly log: Log = log;

  /** Fills one of `strings`, escaping the values. */
  t(key: keyof this["strings"] & string, values: Record<string, unknown> = {}): Html {
    const template = Object.hasOwn(this.strings, key) ? this.strings[key] : undefined;
    if (template === undefined) {
      throw new Error(`There is no string "${key}". The strings are: ${Object.keys(this.strings).join(", ")}.`);
    }
    return fillTemplate(template, values);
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
