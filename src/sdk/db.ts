import { call } from "./host.ts";

/** The module's own JSON values. No other module can see them. */
export interface Database {
  /** The value, or `undefined` when there is none. */
  get<T = unknown>(key: string): Promise<T | undefined>;
  /** The value, or `fallback` when there is none. */
  get<T>(key: string, fallback: T): Promise<T>;
  /** Stores a JSON value. `null` deletes the key. */
  set(key: string, value: unknown): Promise<void>;
  has(key: string): Promise<boolean>;
  /** Resolves to whether there was a value. */
  delete(key: string): Promise<boolean>;
  /** Adds to a number atomically, counting from 0, and resolves to the new value. */
  increment(key: string, by?: number): Promise<number>;
  /** The keys that start with `prefix`, in order. */
  list(prefix?: string): Promise<string[]>;
}

export const db: Database = {
  get: async <T>(key: string, fallback?: T) => ((await call("db.get", { key })) ?? fallback) as T,
  set: (key, value) => call("db.set", { key, value }),
  has: async (key) => (await call("db.get", { key })) !== undefined,
  delete: (key) => call("db.delete", { key }),
  increment: (key, by = 1) => call("db.increment", { key, by }),
  list: (prefix = "") => call("db.list", { prefix }),
};
