import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/** How many accounts have many lanes at work. */
let crowded = 0;

const setGrowth = (): void => setFlagsFromString(`--semi-space-growth-factor=${crowded > 0 ? 2 : 1}`);

/**
 * Sizes the heap for a small service. V8 sizes it by the machine's memory: by default the young generation takes 32 MB,
 * and the old one up to four times its live data. Call this before the program is loaded, since loading would grow
 * them.
 */
export function keepHeapSmall(): void {
  setGrowth();
  // V8 resets the growth factor when it creates a worker's heap.
  process.on("worker", (worker) => worker.once("online", setGrowth));
  setFlagsFromString("--heap-growing-percent=20");
  // A young generation this small is collected in less time than it takes to wake V8's helper threads.
  setFlagsFromString("--no-parallel-scavenge");
  setFlagsFromString("--expose-gc");
}

/**
 * Lets the young generation grow while any account is crowded. When many rooms are busy at once, their objects survive
 * collections of a small young generation, which makes those expensive. V8 shrinks it again when idle.
 */
export function noteCrowding(isCrowded: boolean): void {
  crowded += isCrowded ? 1 : -1;
  setGrowth();
}

export function collectGarbage(): void {
  runInNewContext("gc()");
}
