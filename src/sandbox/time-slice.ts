export const TIME_SLICE_MS = 10;

/** The main thread serves one module for a time slice, and then lets everything else have a turn. */
export class TimeSlice {
  #startedAt: number | undefined;

  /** A slice starts when this is first read, and ends before any `setImmediate` that is set after it. */
  get isOver(): boolean {
    if (this.#startedAt !== undefined) return performance.now() - this.#startedAt > TIME_SLICE_MS;
    this.#startedAt = performance.now();
    setImmediate(() => {
      this.#startedAt = undefined;
    });
    return false;
  }
}
