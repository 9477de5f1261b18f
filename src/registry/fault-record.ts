import type { Clock } from "../base/clock.ts";

export const MOST_FAULTS = 3;
const WINDOW_MS = 10 * 60_000;
const PAUSE_MS = 60_000;

/**
 * Who has made a module break its limits lately. A fault in a handler is put down to its input: whoever sent that is
 * slowed, and nobody can switch a module off for everyone. Only faults that no input explains count against the module.
 */
export class FaultRecord {
  /** `sender` is undefined for the module's own. */
  #recent: { sender: string | undefined; at: number }[] = [];

  constructor(private readonly clock: Clock) {}

  /** Returns whether it is one too many for whoever is to blame. */
  add(sender: string | undefined): boolean {
    this.#recent = this.#within();
    this.#recent.push({ sender, at: this.clock.now() });
    return this.#of(sender).length >= MOST_FAULTS;
  }

  /** How long the module is to be kept from a user's events. */
  pauseLeftMs(sender: string): number {
    if (this.#recent.length < MOST_FAULTS) return 0;
    const own = this.#of(sender);
    return own.length < MOST_FAULTS ? 0 : Math.max(0, (own.at(-1)?.at ?? 0) + PAUSE_MS - this.clock.now());
  }

  #of(sender: string | undefined): { at: number }[] {
    return this.#within().filter((fault) => fault.sender === sender);
  }

  #within(): { sender: string | undefined; at: number }[] {
    return this.#recent.filter(({ at }) => this.clock.now() - at < WINDOW_MS);
  }
}
