import { isAskedFor, partyOf } from "./origin.ts";

/** What the write budget is spent on first. The numbers are stored with queued writes, so they cannot change. */
export const Priority = { answer: 0, button: 1, spareButton: 1.5, tidying: 2 } as const;
export type Priority = (typeof Priority)[keyof typeof Priority];

/** Nobody is waiting for the writes that rank below a needed button, so they do not take turns with the others. */
const leftoverRank = ({ priority }: Candidate): number => Math.max(priority, Priority.button);

/** A write that is waiting. */
export interface Candidate {
  seq: number;
  roomId: string;
  /** See origin.ts. */
  origin: string;
  priority: Priority;
}

/**
 * Shares the budget. What people have asked for takes turns with what modules send of their own accord; within each,
 * rooms take turns, and so do the parties within a room. Spare buttons, and then tidying, wait for everything else.
 */
export class FairOrder {
  readonly #rooms = new Map<string, { turn: number; origins: Map<string, number> }>();
  #turn = 0;
  #wasAskedFor = false;

  /** Negative when `a` is to go before `b`. */
  readonly compare = (a: Candidate, b: Candidate): number => {
    const roomOfA = this.#rooms.get(a.roomId);
    const roomOfB = this.#rooms.get(b.roomId);
    return (
      leftoverRank(a) - leftoverRank(b) ||
      Number(isAskedFor(a.origin) === this.#wasAskedFor) - Number(isAskedFor(b.origin) === this.#wasAskedFor) ||
      (roomOfA?.turn ?? 0) - (roomOfB?.turn ?? 0) ||
      (roomOfA?.origins.get(partyOf(a.origin)) ?? 0) - (roomOfB?.origins.get(partyOf(b.origin)) ?? 0) ||
      a.priority - b.priority ||
      a.seq - b.seq
    );
  };

  /** The one of a room's writes that is to go next. */
  first<T extends Candidate>(candidates: Iterable<T>, mayGo: (candidate: T) => boolean): T | undefined {
    let best: T | undefined;
    for (const candidate of candidates) {
      // In a long queue nearly all are simply behind the best one, which is far cheaper to see than to compare them.
      if (best && candidate.seq > best.seq && candidate.priority === best.priority && candidate.origin === best.origin)
        continue;
      if (mayGo(candidate) && (!best || this.compare(candidate, best) < 0)) best = candidate;
    }
    return best;
  }

  served({ roomId, origin }: Pick<Candidate, "roomId" | "origin">): void {
    const turn = ++this.#turn;
    this.#wasAskedFor = isAskedFor(origin);
    const origins = this.#rooms.get(roomId)?.origins ?? new Map<string, number>();
    this.#rooms.set(roomId, { turn, origins: origins.set(partyOf(origin), turn) });
  }

  reset(): void {
    this.#rooms.clear();
    this.#wasAskedFor = false;
  }
}
