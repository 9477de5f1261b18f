/**
 * The calls whose work or result can be large and comes later, in kinds, with how many of each may be under way.
 * Steps are numbered by name, so kinds may overtake each other.
 */
const KINDS: [methods: RegExp, atOnce: number][] = [
  [/^db\.collection$/, 2],
  // These two take turns under a lock anyway.
  [/^db\./, 1],
  [/^dialogs\./, 1],
  [/^messages\.markdown$/, 1],
  [/^rooms\.(download|history|repliedTo)$/, 4],
];

/** A call's place at the gate. */
export interface Pass {
  /** Undefined if it may go at once. Resolves to false if the gate has closed. */
  turn: Promise<boolean> | undefined;
  leave(): void;
}

/**
 * Lets only a few of a module's bulky calls work at once. Thousands that queued behind one slow call would otherwise
 * all finish in one turn of the event loop, and their results would lie outside the module's memory.
 */
export class Gate {
  readonly #kinds = KINDS.map(([methods, free]) => ({ methods, free, waiting: [] as ((goes: boolean) => void)[] }));

  /** `mayServe`: whether the module may be served now. Whoever says no calls `admit` when that has changed. */
  constructor(private readonly mayServe: () => boolean) {}

  get isWaitedAt(): boolean {
    return this.#kinds.some(({ waiting }) => waiting.length > 0);
  }

  /** Undefined for a method that needs no pass. Calls of one kind go in the order of their coming. */
  enter(method: string): Pass | undefined {
    const kind = this.#kinds.find(({ methods }) => methods.test(method));
    if (!kind) return undefined;
    const isFree = kind.free > 0 && kind.waiting.length === 0;
    if (isFree) kind.free--;
    return {
      turn: isFree ? undefined : new Promise((resolve) => kind.waiting.push(resolve)),
      leave: () => {
        kind.free++;
        this.admit();
      },
    };
  }

  admit(): void {
    for (const kind of this.#kinds) {
      for (; kind.free > 0 && kind.waiting.length > 0 && this.mayServe(); kind.free--) kind.waiting.shift()?.(true);
    }
  }

  close(): void {
    for (const { waiting } of this.#kinds) for (const go of waiting.splice(0)) go(false);
  }
}
