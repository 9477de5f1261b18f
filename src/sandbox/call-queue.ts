/** Host calls that share a limit on how many of them one module may have under way. */
export interface CallGroup {
  readonly atOnce: number;
}

/** The group of all calls that are not bulky. */
export const LIGHT: CallGroup = { atOnce: Infinity };

interface Kind {
  free: number;
}

interface Entry<Item> {
  item: Item;
  run: number;
  kind: Kind | undefined;
}

export interface Taken<Item> {
  item: Item;
  /** For a bulky call: to be called when it has finished. */
  release: (() => void) | undefined;
}

/**
 * A module's messages that are yet to be served. Only a few bulky calls work at once: thousands that queued behind a
 * slow one would otherwise all finish in one turn of the event loop, with their results outside the module's memory.
 *
 * Nothing overtakes a message of its own run, whose steps are numbered as they are served, or a call of its own group,
 * which may write to the same place.
 */
export class CallQueue<Item> {
  readonly #kinds = new Map<CallGroup, Kind>();
  readonly #entries: Entry<Item>[] = [];

  /** `onHeld` is told, perhaps repeatedly, of the first message of each run that has to wait. */
  constructor(private readonly onHeld: (item: Item) => void) {}

  get size(): number {
    return this.#entries.length;
  }

  /** A run's outcome has no group. */
  add(item: Item, run: number, group: CallGroup | undefined): void {
    if (group && !this.#kinds.has(group)) this.#kinds.set(group, { free: group.atOnce });
    this.#entries.push({ item, run, kind: group && this.#kinds.get(group) });
  }

  /** The first message that may be served now. */
  take(): Taken<Item> | undefined {
    const at = this.#firstFree();
    const [entry] = at < 0 ? [] : this.#entries.splice(at, 1);
    if (!entry) return undefined;
    const { item, kind } = entry;
    if (!kind || kind.free === Infinity) return { item, release: undefined };
    kind.free--;
    return { item, release: () => void kind.free++ };
  }

  /** Empties the queue, and gives what was in it. */
  clear(): Item[] {
    return this.#entries.splice(0).map(({ item }) => item);
  }

  #firstFree(): number {
    if (this.#entries[0]?.kind?.free !== 0) return this.#entries.length > 0 ? 0 : -1;
    const held = new Set<number | Kind>();
    let last: Entry<Item> | undefined;
    return this.#entries.findIndex((entry) => {
      const { item, run, kind } = entry;
      if (run === last?.run && kind === last.kind) return false;
      last = entry;
      if (!held.has(run)) {
        if (!kind || (kind.free > 0 && !held.has(kind))) return true;
        this.onHeld(item);
      }
      held.add(run);
      if (kind) held.add(kind);
      return false;
    });
  }
}
