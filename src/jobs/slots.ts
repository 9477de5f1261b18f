import { Hold } from "./hold.ts";

// Each slot stands for a job in memory. With more than this, a lane waits for its slow module after all.
const MOST_SLOTS = 2000;

export interface SlotRequest {
  module: string;
  /**
   * Whether the sender's next plain message waits for it. `always`: what its handler does decides where that goes, as
   * when it starts a dialog. `mayAsk`: only while it may be about to ask a question, and not while it awaits the outside.
   */
  takesMessages?: "always" | "mayAsk" | undefined;
  /** The whole lane waits for it, slow or not: it can change how any later event is handled, as `.prefix` does. */
  holdsLane?: boolean | undefined;
}

/** One job's place among the jobs of its lane that have work for the same module. */
export class Slot extends Hold {
  takesMessages: SlotRequest["takesMessages"];
  holdsLane = false;
  /** How many pieces of the job's work are using it. */
  users = 0;
  /** Resolves when the slots before it have been released. Undefined once they have. */
  ready: Promise<void> | undefined;

  constructor(readonly module: string) {
    super();
  }

  get holdsMessages(): boolean {
    const isAtHand = this.waits.outside + this.waits.queue === 0;
    return this.takesMessages === "always" || (this.takesMessages === "mayAsk" && isAtHand);
  }
}

/**
 * The slots of one lane that have yet to be released. A lane moves on past a job whose handlers are slow, so that one
 * module holds up no other; these keep each module's own handlers in the lane's order all the same.
 */
export class LaneSlots {
  readonly #slots = new Set<Slot>();
  readonly #newest = new Map<string, Slot>();

  constructor(private readonly onEmpty: () => void) {}

  get isEmpty(): boolean {
    return this.#slots.size === 0;
  }

  get isFull(): boolean {
    return this.#slots.size >= MOST_SLOTS;
  }

  /** The modules that have a slot: all of them, or those whose handlers may take the sender's next message. */
  modules(which: "all" | "takingMessages"): string[] {
    const slots = [...this.#slots].filter((slot) => !slot.isReleased && (which === "all" || slot.holdsMessages));
    return [...new Set(slots.map(({ module }) => module))];
  }

  add(module: string): Slot {
    const slot = new Slot(module);
    const before = this.#newest.get(module);
    if (before && !before.isReleased)
      slot.ready = before.released.then(() => {
        slot.ready = undefined;
      });
    this.#slots.add(slot);
    this.#newest.set(module, slot);
    void slot.released.then(() => {
      this.#slots.delete(slot);
      if (this.#newest.get(module) === slot) this.#newest.delete(module);
      if (this.isEmpty) this.onEmpty();
    });
    return slot;
  }
}
