// After this many paced writes one is tried early, in case the limit has been lifted.
const PROBE_EVERY = 6;
// Slower than this, a long queue means minutes of waiting.
const SLOW_MS = 2000;

/** Learns from the server's refusals how often it takes a write, so that most writes are not refused first. */
export class Pace {
  #blockedUntil = 0;
  #lastAllowedAt: number | undefined;
  #acceptedSince = 0;
  #streak = 0;
  #interval: number | undefined;

  /** The earliest time for the next write. */
  get readyAt(): number {
    const paced = this.#interval !== undefined && this.#acceptedSince < PROBE_EVERY;
    return this.#blockedUntil + (paced ? this.#acceptedSince * (this.#interval ?? 0) : 0);
  }

  /** Whether the server is limiting writes, so that they should go one at a time. */
  get isLimited(): boolean {
    return this.#lastAllowedAt !== undefined;
  }

  get isSlow(): boolean {
    return (this.#interval ?? 0) >= SLOW_MS;
  }

  throttled(now: number, retryAfterMs: number): void {
    const allowedAt = now + retryAfterMs;
    if (this.#lastAllowedAt !== undefined && this.#acceptedSince > 0) {
      // One stray refusal says nothing of a rate; several with a write between each do.
      const each = Math.min(
        (allowedAt - this.#lastAllowedAt) / this.#acceptedSince,
        this.#interval ?? retryAfterMs * 2,
      );
      if (++this.#streak >= 2) this.#interval = Math.max(each, retryAfterMs);
    }
    this.#blockedUntil = Math.max(this.#blockedUntil, allowedAt);
    this.#lastAllowedAt = allowedAt;
    this.#acceptedSince = 0;
  }

  accepted(): void {
    if (++this.#acceptedSince <= (this.#interval === undefined ? 1 : PROBE_EVERY)) return;
    this.#lastAllowedAt = undefined;
    this.#interval = undefined;
    this.#streak = 0;
  }
}
