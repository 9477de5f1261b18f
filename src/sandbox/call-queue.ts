/** Host calls that share a limit on how many of them one module may have under way. */
export interface CallGroup {
  readonly atOnce: number;
}

/** The group of all calls that are not bulky. */
export const LIGHT: CallGroup = { atOnce: Infinity };

/** How many more calls of a group may start. */
interface Room {
  free: number;
}

/** Messages of one run and one group that came one after another. `Promise.all` makes thousands of them. */
interface Batch<Item> {
  items: Item[];
  /** How many of them have been taken. */
  taken: number;
  run: number;
  room: Room | undefined;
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
 * Nothing overtakes a message of its own run, or a call of its own group, which may write to the same place.
 */
export class CallQueue<Item> {
  size = 0;
  readonly #rooms = new Map<CallGroup, Room>();
  readonly #batches: Batch<Item>[] = [];

  /** `onHeld` is told, perhaps repeatedly, of the first message of each run that has to wait. */
  constructor(private readonly onHeld: (item: Item) => void) {}

  /** A run's outcome has no group. */
  add(item: Item, run: number, group: CallGroup | undefined): void {
    if (group && !this.#rooms.has(group)) this.#rooms.set(group, { free: group.atOnce });
    const room = group && this.#rooms.get(group);
    const last = this.#batches.at(-1);
    // A batch that is being served is not added to, so that what it has given out can be freed with it.
    if (last?.run === run && last.room === room && last.taken === 0) last.items.push(item);
    else this.#batches.push({ items: [item], taken: 0, run, room });
    this.size++;
  }

  /** The first message that may be served now. */
  take(): Taken<Item> | undefined {
    const at = this.#firstFree();
    const batch = this.#batches[at];
    if (!batch) return undefined;
    const { items, room } = batch;
    const item = items[batch.taken++] as Item;
    if (batch.taken === items.length) this.#batches.splice(at, 1);
    this.size--;
    if (!room || room.free === Infinity) return { item, release: undefined };
    room.free--;
    return { item, release: () => void room.free++ };
  }

  /** Empties the queue, and gives what was in it. */
  clear(): Item[] {
    this.size = 0;
    return this.#batches.splice(0).flatMap(({ items, taken }) => items.slice(taken));
  }

  #firstFree(): number {
    if (this.#batches[0]?.room?.free !== 0) return 0;
    const held = new Set<number | Room>();
    return this.#batches.findIndex(({ items, taken, run, room }) => {
      if (!held.has(run)) {
        if (!room || (room.free > 0 && !held.has(room))) return true;
        this.onHeld(items[taken] as Item);
      }
      held.add(run);
      if (room) held.add(room);
      return false;
    });
  }
}
