/** What the write budget is spent on first. */
export const Priority = { answer: 0, button: 1, tidying: 2 } as const;
export type Priority = (typeof Priority)[keyof typeof Priority];

/** A write that is waiting. */
export interface Candidate {
  seq: number;
  roomId: string;
  /** The user, or the module, on whose behalf it is sent. */
  origin: string;
  priority: Priority;
}

/** Shares the budget: rooms take turns, and so do the origins within a room. Tidying waits for everything else. */
export class FairOrder {
  readonly #rooms = new Map<string, { turn: number; origins: Map<string, number> }>();
  #turn = 0;

  /** Negative when `a` is to go before `b`. */
  readonly compare = (a: Candidate, b: Candidate): number => {
    const roomOfA = this.#rooms.get(a.roomId);
    const roomOfB = this.#rooms.get(b.roomId);
    return (
      Number(a.priority === Priority.tidying) - Number(b.priority === Priority.tidying) ||
      (roomOfA?.turn ?? 0) - (roomOfB?.turn ?? 0) ||
      (roomOfA?.origins.get(a.origin) ?? 0) - (roomOfB?.origins.get(b.origin) ?? 0) ||
      a.priority - b.priority ||
      a.seq - b.seq
    );
  };

  first<T extends Candidate>(candidates: Iterable<T>): T | undefined {
    let best: T | undefined;
    for (const candidate of candidates) if (!best || this.compare(candidate, best) < 0) best = candidate;
    return best;
  }

  served({ roomId, origin }: Pick<Candidate, "roomId" | "origin">): void {
    const turn = ++this.#turn;
    const origins = this.#rooms.get(roomId)?.origins ?? new Map<string, number>();
    this.#rooms.set(roomId, { turn, origins: origins.set(origin, turn) });
  }

  reset(): void {
    this.#rooms.clear();
  }
}
