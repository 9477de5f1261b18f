import { type Clock, systemClock } from "../base/clock.ts";

/** A clock that runs as the real one does, and can also be put forward. */
export class SkippingClock implements Clock {
  readonly #timers = new Set<{ at: number; callback: () => void; cancel: () => void }>();
  #offset = 0;

  constructor(
    private readonly onSkip: (offset: number) => void = () => {},
    /** If given, it stands still at this time, and moves only when it is put forward. */
    readonly frozenAt?: number,
  ) {}

  /** How far it is ahead of the real clock. */
  get offset(): number {
    return this.#offset;
  }

  now(): number {
    return (this.frozenAt ?? Date.now()) + this.#offset;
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
    const timer = { at: this.now() + ms, callback: fire, cancel: this.#arm(ms, fire) };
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
      timer.cancel = this.#arm(timer.at - this.now(), timer.callback);
    }
  }

  #arm(ms: number, fire: () => void): () => void {
    if (this.frozenAt === undefined) return systemClock.after(ms, fire);
    const immediate = ms > 0 ? undefined : setImmediate(fire);
    return () => clearImmediate(immediate);
  }
}
