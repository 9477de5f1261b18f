import { call } from "./host.ts";
import { log } from "./log.ts";

type Callback = (...args: unknown[]) => unknown;

const active = new Set<number>();
let lastId = 0;

function schedule(repeats: boolean, callback: Callback, ms: unknown, args: unknown[]): number {
  const id = ++lastId;
  const delay = Math.max(0, Number(ms) || 0);
  // With the time at which it was set, a handler that runs again sleeps only for what is left.
  const wait = (): void => void call("timers.sleep", { id, ms: delay, from: Date.now() }).then(fire).catch(log.error);
  const fire = (): unknown => {
    if (!active.has(id)) return undefined;
    if (repeats) wait();
    else active.delete(id);
    return callback(...args);
  };
  active.add(id);
  wait();
  return id;
}

function cancel(id: number): void {
  if (active.delete(id)) void call("timers.cancel", { id });
}

/** The timer functions that QuickJS lacks. A timer lives in memory, and ends when its module unloads. */
export const timers = {
  setTimeout: (callback: Callback, ms?: number, ...args: unknown[]): number => schedule(false, callback, ms, args),
  setInterval: (callback: Callback, ms?: number, ...args: unknown[]): number => schedule(true, callback, ms, args),
  clearTimeout: cancel,
  clearInterval: cancel,
  queueMicrotask: (callback: Callback): void => void Promise.resolve().then(callback).catch(log.error),
};
