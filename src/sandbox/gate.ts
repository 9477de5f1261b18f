const AT_ONCE = 4;

// A few bytes of these ask for megabytes, which come later. Steps are numbered by name, so kinds may overtake each other.
const BULKY = /^(db|dialogs|rooms(?=\.(?:download|history|repliedTo)$))\./;

interface Kind {
  working: number;
  waiting: ((isAdmitted: boolean) => void)[];
}

/** A call's place at the gate. */
export interface Pass {
  /** Undefined if it may go at once. Resolves to false if the gate has closed. */
  turn: Promise<boolean> | undefined;
  leave(): void;
}

/**
 * Lets only a few of a module's calls with large results work at once. Thousands that queued behind one slow call would
 * otherwise all finish in one turn of the event loop, and their results would lie outside the module's memory.
 */
export class Gate {
  readonly #kinds = new Map<string, Kind>();
  #isDue = false;

  /** `hasRoom`: whether the guest has read enough of its earlier results. */
  constructor(private readonly hasRoom: () => boolean) {}

  get isWaitedAt(): boolean {
    for (const { waiting } of this.#kinds.values()) if (waiting.length > 0) return true;
    return false;
  }

  /** Undefined for a method that needs no pass. Calls of one kind go in the order of their coming. */
  enter(method: string): Pass | undefined {
    const name = BULKY.exec(method)?.[1];
    if (name === undefined) return undefined;
    const kind = this.#kinds.get(name) ?? { working: 0, waiting: [] };
    this.#kinds.set(name, kind);
    const isFree = kind.working < AT_ONCE && kind.waiting.length === 0;
    if (isFree) kind.working++;
    return {
      turn: isFree ? undefined : new Promise((resolve) => kind.waiting.push(resolve)),
      leave: () => {
        kind.working--;
        this.admitSoon();
      },
    };
  }

  /** Lets waiting calls go, after the rest of the bot has had a turn. */
  admitSoon(): void {
    if (this.#isDue || !this.isWaitedAt) return;
    this.#isDue = true;
    setImmediate(() => {
      this.#isDue = false;
      if (!this.hasRoom()) return;
      for (const kind of this.#kinds.values()) {
        const admitted = kind.waiting.splice(0, AT_ONCE - kind.working);
        kind.working += admitted.length;
        for (const go of admitted) go(true);
      }
    });
  }

  close(): void {
    for (const { waiting } of this.#kinds.values()) for (const go of waiting.splice(0)) go(false);
  }
}
