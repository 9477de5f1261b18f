/** A key in a space, and its value. `undefined` is "no value". */
export interface Entry {
  space: string;
  key: string;
  value: string | undefined;
}

/** The keys from `from` up to, but not including, `to`. */
export interface KeyRange {
  from: string;
  to: string;
}

/**
 * Where module data, dialog state and rate counters are kept: named spaces of text values, ordered by the UTF-8 bytes
 * of their keys. A method that throws is called again until it succeeds, so it need not retry or know whether it
 * took effect.
 */
export interface Engine {
  /** The value of each key, in the order asked. */
  get(space: string, keys: string[]): (string | undefined)[] | Promise<(string | undefined)[]>;
  /** The first `limit` entries of the range, in order. */
  scan(space: string, range: KeyRange, limit: number): [string, string][] | Promise<[string, string][]>;
  /** In one atomic step: if every entry of `checks` is as stored, makes all the `writes`. Says whether it did. */
  commit(checks: Entry[], writes: Entry[]): boolean | Promise<boolean>;
  /** Called when the bot has stopped. */
  close?(): void | Promise<void>;
}
