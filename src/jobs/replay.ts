import type { LogEntry } from "./call-log.ts";

/** An entry of the log, with its place there. The first is 1. */
export interface Recorded {
  entry: LogEntry;
  position: number;
}

/** Something that a handler has asked for. */
export interface Asked {
  key: string;
  isRead: boolean;
  /** Has it carried out. With `recorded`, this repeats a call whose outcome was not kept, and `redone` must follow. */
  perform(recorded?: Recorded): void;
  /** Gives the handler the recorded outcome. `isAside`: the first attempt did not ask for it at this point. */
  answer(recorded: Recorded, isAside: boolean): void;
}

/**
 * Leads one attempt of a handler through what the earlier attempts were told. Recorded calls are answered in the order
 * in which they first finished. All others are held back until the handler has asked again for every change that it
 * made before, so a handler that takes another path changes nothing.
 *
 * A path may differ in its reads, as when a cache in the module's memory is cold after a restart.
 */
export class Replay {
  /** Whether calls are carried out as they come. */
  isLive = false;
  /** Those that the handler has yet to be given, in order. */
  readonly #unanswered = new Map<string, Recorded>();
  /** The calls that changed something, and that the handler has yet to ask for again. */
  readonly #owed: Set<string>;
  readonly #held = new Map<string, Asked>();
  /** How often each thing has been asked for. */
  readonly #counts = new Map<string, number>();
  /** The index of the first entry that may be unanswered. */
  #next = 0;
  #isRedoing = false;

  constructor(
    private readonly entries: LogEntry[],
    begun: string[],
  ) {
    for (const [at, entry] of entries.entries()) this.#unanswered.set(entry.call, { entry, position: at + 1 });
    this.#owed = new Set([...begun, ...entries.flatMap(({ call, isRead }) => (isRead ? [] : call))]);
    this.#advance();
  }

  /** Whether the handler has asked for something that it cannot be given yet. */
  get isHolding(): boolean {
    return this.#held.size > 0;
  }

  /** The key of the next call that asks for `what`. */
  keyFor(what: string): string {
    const count = (this.#counts.get(what) ?? 0) + 1;
    this.#counts.set(what, count);
    return `${what}#${count}`;
  }

  ask(asked: Asked): void {
    if (this.isLive) {
      asked.perform();
      return;
    }
    this.#owed.delete(asked.key);
    this.#held.set(asked.key, asked);
    this.#advance();
  }

  redone(): void {
    this.#isRedoing = false;
    this.#advance();
  }

  /**
   * For a handler that has nothing left to run, and is being held. Lets through what can do no harm. Returns false when
   * there is no such thing: the handler wants to change something new, and has left out a change that it made before.
   */
  unblock(): boolean {
    const held = [...this.#held.values()];
    const read = held.find(({ isRead }) => isRead);
    const asked = read ?? held.find(({ key }) => this.#unanswered.has(key));
    const recorded = asked && this.#unanswered.get(asked.key);
    if (!asked && this.#owed.size > 0) return false;
    if (!read) this.#skipReads(recorded?.position ?? Infinity);
    if (asked) this.#release(asked, read !== undefined);
    this.#advance();
    return true;
  }

  /** Empties the hold, and gives what was in it. */
  abandon(): Asked[] {
    const held = [...this.#held.values()];
    this.#held.clear();
    return held;
  }

  #advance(): void {
    for (; this.#next < this.entries.length && !this.#isRedoing; this.#next++) {
      const key = this.entries[this.#next]?.call ?? "";
      if (!this.#unanswered.has(key)) continue;
      const asked = this.#held.get(key);
      if (!asked) return;
      this.#release(asked, false);
    }
    if (this.#isRedoing || this.#owed.size > 0) return;
    this.isLive = true;
    this.entries.length = 0;
    for (const asked of this.abandon()) asked.perform();
  }

  #release(asked: Asked, isAside: boolean): void {
    const recorded = this.#unanswered.get(asked.key);
    this.#held.delete(asked.key);
    this.#unanswered.delete(asked.key);
    if (recorded?.entry.redo !== undefined) this.#isRedoing = true;
    if (recorded && recorded.entry.redo === undefined) asked.answer(recorded, isAside);
    else asked.perform(recorded);
  }

  /** Drops the reads that the handler has gone past without making, so that a later one is not given their old values. */
  #skipReads(before: number): void {
    for (const [key, { entry, position }] of this.#unanswered) {
      if (position >= before) return;
      if (!entry.isRead) continue;
      this.#unanswered.delete(key);
      const cut = key.lastIndexOf("#");
      const what = key.slice(0, cut);
      this.#counts.set(what, Math.max(this.#counts.get(what) ?? 0, Number(key.slice(cut + 1))));
    }
  }
}
