const HEARTBEAT_MS = 24 * 60 * 60_000;

/** For each key, the end of the last work that has been queued under it. */
const queues = new Map<unknown, Promise<void>>();

export function queued<T>(key: unknown, work: () => T | Promise<T>): Promise<T> {
  const ahead = queues.get(key);
  // A handler that has nothing open with the host is reported as stuck, and the one ahead may wait for days.
  const heartbeat = ahead && setInterval(() => {}, HEARTBEAT_MS);
  const mine = (ahead ?? Promise.resolve()).then(() => {
    clearInterval(heartbeat);
    return work();
  });
  const leave = (): void => void (queues.get(key) === ended && queues.delete(key));
  const ended = mine.then(leave, leave);
  queues.set(key, ended);
  return mine;
}

/** Runs `work` once the module's earlier work under the same key has ended, and resolves to its result. */
export function inTurn<T>(key: string, work: () => T | Promise<T>): Promise<T> {
  return queued(key, work);
}
