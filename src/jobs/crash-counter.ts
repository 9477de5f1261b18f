import type { Store } from "../db/store.ts";

/** A job that was at work at this many crashes in a row, and got no further, is set aside. */
export const MOST_CRASHES = 3;

/**
 * Counts the crashes of the process against one job, so that an event which kills the bot is not tried for ever. A
 * process that dies can write nothing, so a crash is counted in advance, and taken back while the job only waits.
 */
export class CrashCounter {
  /** The crashes of earlier attempts. */
  #earlier: number;
  /**
   * During the first seconds of a first attempt the count is left in place through the job's waits. Taking it back
   * would cost each short wait two commits, and one crash that is wrongly counted does no harm.
   */
  #ignoresWaits: boolean;
  #waits = 0;
  #isClosed = false;

  constructor(
    private readonly store: Store,
    private readonly seq: number,
    earlier: number,
  ) {
    this.#earlier = earlier;
    this.#ignoresWaits = earlier === 0;
  }

  /** Resolves when a crash would be counted against the job, which may then run. */
  begin(): Promise<void> {
    return this.store.soon(() => this.#write(this.#earlier + 1));
  }

  /** A job that gets further than before was not what stopped the earlier attempts. Call it in a transaction. */
  noteProgress(): void {
    if (this.#earlier === 0) return;
    this.#write(Number(this.#waits === 0));
    this.store.afterCommit(() => {
      this.#earlier = 0;
    });
  }

  startWaiting(): void {
    if (this.#waits++ === 0 && !this.#ignoresWaits) this.#suspect(false);
  }

  stopWaiting(): void {
    if (--this.#waits === 0 && !this.#ignoresWaits) this.#suspect(true);
  }

  /** The job is taking a while, so from now on its waits are worth their commits. */
  heedWaits(): void {
    if (!this.#ignoresWaits) return;
    this.#ignoresWaits = false;
    if (this.#waits > 0) this.#suspect(false);
  }

  /** The bot is stopping in good order, which is no crash. */
  acquit(): void {
    this.#suspect(false);
  }

  close(): void {
    this.#isClosed = true;
  }

  #suspect(isSuspect: boolean): void {
    if (!this.#isClosed) this.store.ifPossible(() => this.#write(this.#earlier + Number(isSuspect)));
  }

  #write(count: number): void {
    this.store.run("UPDATE inbox SET crashes = ? WHERE seq = ?", count, this.seq);
  }
}
