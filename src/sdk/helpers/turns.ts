const HEARTBEAT_MS = 24 * 60 * 60_000;

/** For each key, the end of the last work that has been queued under it. */
export type Queues = Map<unknown, Promise<void>>;

const moduleQueues: Queues = new Map();

/** Runs `work` once all that was queued under the key before it has ended, in whatever way. */
export function enqueue<T>(queues: Queues, key: unknown, work: () => T | Promise<T>): Promise<T> {
  const mine = (queues.get(key) ?? Promise.resolve()).then(work);
  const leave = (): void => void (queues.get(key) === ended && queues.delete(key));
  const ended = mine.then(leave, leave);
  queues.set(key, ended);
  return mine;
}

export function queued<T>(key: unknown, work: () => T | Promise<T>): Promise<T> {
  // A handler that has nothing open with the host is reported as stuck, and the one ahead may wait for days.
  const heartbeat = moduleQueues.get(key) && setInterval(() => {}, HEARTBEAT_MS);
  return enqueue(moduleQueues, key, () => {
    clearInterval(heartbeat);
    return work();
  });
}

/** Runs `work` once the module's earlier work under the same key has ended, and resolves to its result. */
export function inTurn<T>(key: string, work: () => T | Promise<T>): Promise<T> {
  return queued(key, work);
}
