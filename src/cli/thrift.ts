import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

/**
 * Sizes the heap for a small service, where V8 sizes it by the machine: left alone, the young generation takes 32 MB and
 * the old one up to four times what it holds. Returns a function that collects now.
 */
export function keepHeapSmall(): () => void {
  const holdYoungGeneration = (): void => setFlagsFromString("--semi-space-growth-factor=1");
  holdYoungGeneration();
  // V8 puts this one back when it makes a thread's heap, which is some time before the thread says that it is online.
  process.on("worker", (worker) => {
    const holding = setInterval(holdYoungGeneration, 1).unref();
    const release = (): void => {
      clearInterval(holding);
      holdYoungGeneration();
    };
    worker.once("online", release).once("exit", release);
  });
  setFlagsFromString("--heap-growing-percent=20");
  setFlagsFromString("--expose-gc");
  return runInNewContext("gc") as () => void;
}
