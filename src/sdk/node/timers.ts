import { timers } from "../timers.ts";

type Callback = (...args: unknown[]) => unknown;

export const { setTimeout, setInterval, clearTimeout, clearInterval } = timers;
export const setImmediate = (callback: Callback, ...args: unknown[]): number => setTimeout(callback, 0, ...args);
export const clearImmediate = clearTimeout;

export default { setTimeout, setInterval, setImmediate, clearTimeout, clearInterval, clearImmediate };
