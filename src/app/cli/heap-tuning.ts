import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

let growthFactor = 1;

const setGrowth = (): void => setFlagsFromString(`--semi-space-growth-factor=${growthFactor}`);

/**
 * Sizes the heap for a small service. V8 sizes it by the machine's memory: by default the young generation takes 32 MB,
 * and the old one up to four times its live data. Call this before the program is loaded, since loading would grow
 * them.
 */
export function keepHeapSmall(): void {
  setGrowth();
  // V8 resets the growth factor when it creates a worker's heap, which is some time before the worker's "online" event.
  // So the flag is set over and over until then.
  process.on("worker", (worker) => {
    const holding = setInterval(setGrowth, 1).unref();
    const release = (): void => {
      clearInterval(holding);
      setGrowth();
    };
    worker.once("online", release).once("exit", release);
  });
  setFlagsFromString("--heap-growing-percent=20");
  // A young generation this small is collected in less time than it takes to wake V8's helper threads.
  setFlagsFromString("--no-parallel-scavenge");
  setFlagsFromString("--expose-gc");
}

/**
 * Allows or forbids growth of the young generation. When many rooms are busy at once, their objects survive collections
 * of a small young generation, which makes those expensive. V8 shrinks it again when idle.
 */
export function letHeapGrow(isAllowed: boolean): void {
  growthFactor = isAllowed ? 2 : 1;
  setGrowth();
}

export function collectGarbage(): void {
  runInNewContext("gc()");
}
