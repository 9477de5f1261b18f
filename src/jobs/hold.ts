import { deferred } from "../base/async.ts";

/** How long a handler that is at work holds up the work that is to come after it. */
export const HOLD_MS = 5000;
/** The longest that anything waits behind one handler. */
export const LONGEST_HOLD_MS = 60_000;
/** After this long a handler holds up only its own module. */
export const SLOW_MS = 1000;

/**
 * - `queue`: for earlier work. The handler has yet to start, so giving up its place would break the order.
 * - `send`: for the send queue. That is not the handler's doing, and a dialog step may have yet to set its next state.
 * - `outside`: for a web service, or for time to pass.
 * - `other`: for anything else, such as the storage engine.
 */
export type WaitKind = "queue" | "send" | "outside" | "other";

/** A place in an order: later work waits until it is released, which happens by itself if the work takes too long. */
export class Hold {
  isReleased = false;
  readonly waits: Record<WaitKind, number> = { queue: 0, send: 0, outside: 0, other: 0 };
  readonly #released = deferred();
  #heldMs = 0;

  get released(): Promise<void> {
    return this.#released.promise;
  }

  get isSlow(): boolean {
    return this.waits.queue + this.waits.outside > 0 || this.#heldMs >= SLOW_MS;
  }

  /** `ms` have passed. Time in which storage was stalled is no handler's doing, so it starts the count again. */
  tick(ms: number, wasStalled: boolean): void {
    this.#heldMs = wasStalled || this.waits.queue > 0 ? 0 : this.#heldMs + ms;
    if (this.#heldMs >= (this.waits.send > 0 ? LONGEST_HOLD_MS : HOLD_MS)) this.release();
  }

  release(): void {
    this.isReleased = true;
    this.#released.resolve();
  }
}
