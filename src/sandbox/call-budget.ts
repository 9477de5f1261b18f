import { TokenBucket } from "../base/bucket.ts";

const BURST = 400_000;
const REPEAT_BURST = 50_000;
const PER_SECOND = 100;
const MOST_REMEMBERED = 1000;

/**
 * Stops a loop that calls the host at each turn, which the CPU limit cannot see. Honest work asks for ever new things,
 * so calls that repeat a recent one have the smaller allowance.
 */
export class CallBudget {
  readonly #all = new TokenBucket(BURST, PER_SECOND);
  readonly #repeats = new TokenBucket(REPEAT_BURST, PER_SECOND);
  readonly #recent = new Set<string>();

  /** `what` names the call and its target. */
  take(what: string): boolean {
    if (this.#recent.has(what)) return this.#all.take() && this.#repeats.take();
    if (this.#recent.size >= MOST_REMEMBERED) this.#recent.clear();
    this.#recent.add(what);
    return this.#all.take();
  }
}
