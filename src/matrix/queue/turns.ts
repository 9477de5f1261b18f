/** What the write budget is spent on first. */
export const Priority = { answer: 0, button: 1, tidying: 2 } as const;
export type Priority = (typeof Priority)[keyof typeof Priority];

/** The most urgent write that one origin has waiting in one room. */
export interface Candidate {
  seq: number;
  roomId: string;
  /** The user, or the module, on whose behalf it is sent. */
  origin: string;
  priority: Priority;
}

/** Shares the budget: rooms take turns, and so do the origins within a room. Tidying waits for everything else. */
export class Turns {
  readonly #served = new Map<string, number>();
  #turn = 0;

  pick(candidates: Candidate[]): Candidate | undefined {
    let best: { candidate: Candidate; rank: number[] } | undefined;
    for (const candidate of candidates) {
      const rank = this.#rank(candidate);
      if (!best || isBefore(rank, best.rank)) best = { candidate, rank };
    }
    return best?.candidate;
  }

  served({ roomId, origin }: Pick<Candidate, "roomId" | "origin">): void {
    this.#turn++;
    this.#served.set(roomId, this.#turn).set(`${roomId} ${origin}`, this.#turn);
  }

  reset(): void {
    this.#served.clear();
  }

  #rank({ seq, roomId, origin, priority }: Candidate): number[] {
    const last = (key: string): number => this.#served.get(key) ?? 0;
    return [Number(priority === Priority.tidying), last(roomId), last(`${roomId} ${origin}`), priority, seq];
  }
}

function isBefore(first: number[], second: number[]): boolean {
  const index = first.findIndex((value, at) => value !== second[at]);
  return (first[index] ?? 0) < (second[index] ?? 0);
}
