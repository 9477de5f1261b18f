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
    /** The part that is no transaction of the database. It reports its own failures. */
    private readonly sweep: () => Promise<void>,
  ) {}

  // The first round comes soon, for a bot that never stays up an hour, but after it has caught up.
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
