export const STRETCH_MS = 10;

/** The main thread serves one module for a stretch, and then lets everything else have a turn. */
export class Stretch {
  #startedAt: number | undefined;

  /** A stretch starts with the first asking, and ends before any `setImmediate` that is set after it. */
  get isOver(): boolean {
    if (this.#startedAt !== undefined) return performance.now() - this.#startedAt > STRETCH_MS;
    this.#startedAt = performance.now();
    setImmediate(() => {
      this.#startedAt = undefined;
    });
    return false;
  }
}
