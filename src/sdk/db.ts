import { collection } from "./data/collection.ts";
import type { Collection, CollectionOptions } from "./data/documents.ts";
import { update } from "./data/update.ts";
import { call } from "./host.ts";

export interface SetOptions {
  /** Seconds, or a duration such as `"10m"`, after which the value is gone. Without it the value stays. */
  ttl?: number | string;
}

/** The module's own JSON values. No other module can see them. */
export interface Database {
  /** The value, or `undefined` when there is none. */
  get<T = unknown>(key: string): Promise<T | undefined>;
  /** The value, or `fallback` when there is none. */
  get<T>(key: string, fallback: T): Promise<T>;
  /** Stores a JSON value. `null` deletes the key. */
  set(key: string, value: unknown, options?: SetOptions): Promise<void>;
  /** Stores `value` only if the key holds what equals `expected`, and says whether it did. `undefined` expects nothing. */
  compareAndSet(key: string, expected: unknown, value: unknown, options?: SetOptions): Promise<boolean>;
  /**
   * Reads a value and stores what `change` makes of it, with no other write in between. Resolves to the new value.
   * `change` may be called more than once, so it should only compute. An expiry stays as it is, unless `ttl` is given.
   */
  update<T>(key: string, change: (value: T | undefined) => T, options?: SetOptions): Promise<T>;
  has(key: string): Promise<boolean>;
  /** Resolves to whether there was a value. */
  delete(key: string): Promise<boolean>;
  /** Adds to a number atomically, counting from 0, and resolves to the new value. An expiry stays as it is. */
  increment(key: string, by?: number): Promise<number>;
  /** The keys that start with `prefix`, in order. */
  list(prefix?: string): Promise<string[]>;
  /** Documents that can be searched: `this.db.collection<Dish>("dishes", { indexes: ["name"] })`. */
  collection<T extends object = Record<string, unknown>>(
    name: string,
    options?: CollectionOptions<NoInfer<T>>,
  ): Collection<T>;
}

export const db: Database = {
  get: async <T>(key: string, fallback?: T) => ((await call("db.get", { key })) ?? fallback) as T,
  set: (key, value, options) => call("db.set", { key, value, ttl: options?.ttl }),
  compareAndSet: (key, expected, value, options) =>
    call("db.compareAndSet", { key, expected, value, ttl: options?.ttl }),
  update,
  has: async (key) => (await call("db.get", { key })) !== undefined,
  delete: (key) => call("db.delete", { key }),
  increment: (key, by = 1) => call("db.increment", { key, by }),
  list: (prefix = "") => call("db.list", { prefix }),
  collection,
};
