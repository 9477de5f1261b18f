import type { Clock } from "../base/clock.ts";
import type { Store } from "./store.ts";

const EVERY_MS = 60 * 60_000;

/** Prunes old records, once an hour. */
export class Housekeeping {
  #cancel: (() => void) | undefined;
  #sweeping: Promise<void> | undefined;

  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly prune: (now: number) => void,
    /** The clean-up that cannot be part of the database transaction. It reports its own failures. */
    private readonly sweep: () => Promise<void>,
  ) {}

  // The first round comes after a minute: soon enough for a bot that never stays up an hour, but late enough for it to
  // have caught up on missed events.
  start(delayMs = 60_000): void {
    this.#cancel = this.clock.after(delayMs, () => {
      this.start(EVERY_MS);
      void this.store.durably(() => this.prune(this.clock.now()));
      this.#sweeping ??= this.sweep().finally(() => {
        this.#sweeping = undefined;
      });
    });
  }

  stop(): void {
    this.#cancel?.();
  }
}
