import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

let growthFactor = 1;

const setGrowth = (): void => setFlagsFromString(`--semi-space-growth-factor=${growthFactor}`);

/**
 * Sizes the heap for a small service, where V8 sizes it by the machine: left alone, the young generation takes 32 MB and
 * the old one up to four times what it holds. Call it before the program is loaded, which would make them grow.
 */
export function keepHeapSmall(): void {
  setGrowth();
  // V8 puts this one back when it makes a thread's heap, which is some time before the thread says that it is online.
  process.on("worker", (worker) => {
    const holding = setInterval(setGrowth, 1).unref();
    const release = (): void => {
      clearInterval(holding);
      setGrowth();
    };
    worker.once("online", release).once("exit", release);
  });
  setFlagsFromString("--heap-growing-percent=20");
  // So small a generation is collected in less time than it takes to wake the helper threads.
  setFlagsFromString("--no-parallel-scavenge");
  setFlagsFromString("--expose-gc");
}

/** Work in many rooms at once outlives a small young generation, which is then dear. V8 shrinks it again when idle. */
export function letHeapGrow(isAllowed: boolean): void {
  growthFactor = isAllowed ? 2 : 1;
  setGrowth();
}

export function collectGarbage(): void {
  runInNewContext("gc()");
}
