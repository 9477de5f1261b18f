import { type Clock, systemClock } from "../base/clock.ts";

/** A clock that runs as the real one does, and can also be put forward. */
export class SkippingClock implements Clock {
  readonly #timers = new Set<{ at: number; callback: () => void; cancel: () => void }>();
  #offset = 0;

  constructor(private readonly onSkip: (offset: number) => void = () => {}) {}

  /** How far it is ahead of the real clock. */
  get offset(): number {
    return this.#offset;
  }

  now(): number {
    return Date.now() + this.#offset;
  }

  after(ms: number, callback: () => void): () => void {
    const cancel = (): void => {
      timer.cancel();
      this.#timers.delete(timer);
    };
    const fire = (): void => {
      cancel();
      callback();
    };
    const timer = { at: this.now() + ms, callback: fire, cancel: systemClock.after(ms, fire) };
    this.#timers.add(timer);
    return cancel;
  }

  /** Skips `ms`, stopping at each timer on the way to let `settle` finish what it started. */
  async advance(ms: number, settle: () => Promise<void>): Promise<void> {
    for (let left = ms; ; ) {
      const [next] = [...this.#timers].sort((a, b) => a.at - b.at);
      const step = Math.max(0, (next?.at ?? Infinity) - this.now());
      this.#offset += Math.min(step, left);
      this.onSkip(this.#offset);
      if (!next || step > left) break;
      left -= step;
      next.callback();
      await settle();
    }
    for (const timer of this.#timers) {
      timer.cancel();
      timer.cancel = systemClock.after(timer.at - this.now(), timer.callback);
    }
  }
}
