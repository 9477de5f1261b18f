// Modules that compute on threads of their own share all cores but one, which is left to the rest of the bot. They pause
// in proportion rather than queue for a lock, so that none waits out another's loop, and an ended thread holds nothing.
import { availableParallelism } from "node:os";

// A handler that is over within this time never pauses.
const STRETCH_MS = 20;
const LONGEST_PAUSE_MS = 2000;

/** The main thread's count of the threads that are computing, kept where each of them can read it. */
export class ComputingThreads {
  readonly count = new Int32Array(new SharedArrayBuffer(4));
  readonly #threads = new Set<object>();

  note(thread: object, isComputing: boolean): void {
    if (isComputing) this.#threads.add(thread);
    else this.#threads.delete(thread);
    Atomics.store(this.count, 0, this.#threads.size);
  }
}

const spareCores = Math.max(1, availableParallelism() - 1);
const neverSignalled = new Int32Array(new SharedArrayBuffer(4));

/** For a sandbox thread: returns a function to call often while it computes, which blocks for what the thread owes. */
export function pacer(count: Int32Array, cores = spareCores): () => void {
  let since = performance.now();
  return () => {
    const ranMs = performance.now() - since;
    if (ranMs < STRETCH_MS) return;
    const pauseMs = ranMs * (Atomics.load(count, 0) / cores - 1);
    if (pauseMs > 0) Atomics.wait(neverSignalled, 0, 0, Math.min(pauseMs, LONGEST_PAUSE_MS));
    since = performance.now();
  };
}
