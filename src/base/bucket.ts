/** Allows a burst, and then a steady rate. */
export class TokenBucket {
  #tokens: number;
  #at = performance.now();

  constructor(
    private readonly burst: number,
    private readonly perSecond: number,
  ) {
    this.#tokens = burst;
  }

  take(): boolean {
    const now = performance.now();
    this.#tokens = Math.min(this.burst, this.#tokens + ((now - this.#at) / 1000) * this.perSecond);
    this.#at = now;
    if (this.#tokens < 1) return false;
    this.#tokens -= 1;
    return true;
  }
}

const MOST_KEYS = 10_000;

/** A `TokenBucket` for each key. With very many keys they all start afresh, which bounds their memory. */
export class TokenBuckets {
  readonly #buckets = new Map<string, TokenBucket>();

  constructor(
    private readonly burst: number,
    private readonly perSecond: number,
  ) {}

  take(key: string): boolean {
    if (this.#buckets.size > MOST_KEYS) this.#buckets.clear();
    const bucket = this.#buckets.get(key) ?? new TokenBucket(this.burst, this.perSecond);
    this.#buckets.set(key, bucket);
    return bucket.take();
  }
}
