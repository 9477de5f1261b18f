import { currentRun, type RunContext } from "../context.ts";
import { call } from "../host.ts";

type Options = { ttl?: number | string } | undefined;

/** For each run, the end of its newest update of each key. */
const queues = new WeakMap<RunContext, Map<string, Promise<unknown>>>();

/**
 * `this.db.update`. A run's own updates of a key take turns, or a thousand at once would undo each other's reads half a
 * million times. Those of different runs are kept apart by the host's comparison, which also holds across processes.
 */
export function update<T>(key: string, change: (value: T | undefined) => T, options?: Options): Promise<T> {
  const queue = queues.get(currentRun()) ?? new Map<string, Promise<unknown>>();
  queues.set(currentRun(), queue);
  const attempt = (): Promise<T> => compareUntilSet(key, change, options);
  const result = queue.get(key)?.then(attempt) ?? attempt();
  const leave = (): void => void (queue.get(key) === end && queue.delete(key));
  const end: Promise<void> = result.then(leave, leave);
  queue.set(key, end);
  return result;
}

async function compareUntilSet<T>(key: string, change: (value: T | undefined) => T, options: Options): Promise<T> {
  for (;;) {
    const expected = await call("db.get", { key });
    // It gets a copy, which it may change in place.
    const value = await change(expected === undefined ? undefined : JSON.parse(JSON.stringify(expected)));
    if (value === undefined)
      throw new TypeError(`The function that updates "${key}" must return the new value, or null to delete it`);
    if (await call("db.compareAndSet", { key, expected, value, ttl: options?.ttl, keepsExpiry: true })) return value;
  }
}
