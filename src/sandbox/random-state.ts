import type { QuickJSContext } from "quickjs-emscripten-core";
import { clockReadings } from "./guest-clock.ts";

const CONTEXT_WORDS = 128;

/** Where in a context the state lies. Every instance has the same layout. */
let offset: number | undefined;

/**
 * The state of QuickJS's own `Math.random`, which serves a module outside any handler. QuickJS
 * has no API for it, but seeds it with the time in microseconds, by which it is found in a context that is new. Tests
 * fail if a new build moves it out of reach.
 */
export function findRandomState(vm: QuickJSContext, memory: WebAssembly.Memory): RandomState | undefined {
  const context = (vm as unknown as { ctx: { value: number } }).ctx.value;
  if (offset === undefined) {
    const words = new BigUint64Array(memory.buffer, context, CONTEXT_WORDS);
    const index = words.findIndex((word) => Math.abs(Number(word) / 1000 - clockReadings.latest) < 1);
    if (index < 0) return undefined;
    offset = index * 8;
  }
  const address = context + offset;
  return {
    get: () => new DataView(memory.buffer).getBigUint64(address, true),
    set: (state) => new DataView(memory.buffer).setBigUint64(address, state, true),
  };
}

export interface RandomState {
  get(): bigint;
  set(state: bigint): void;
}
