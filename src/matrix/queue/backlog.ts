import { type Candidate, Priority } from "./fair-order.ts";

export interface Queued extends Candidate {
  txnId: string;
  module: string | null;
  /** The bytes of its content. */
  size: number;
  notBefore?: number | undefined;
}

// What a write takes besides its content.
const ROW_BYTES = 1000;

/** What the outbox holds, without the contents. It is asked far more often than it changes, so it is kept in memory. */
export class Backlog {
  /** Called when a new write has been committed. */
  onAdded: () => void = () => {};
  readonly #writes = new Map<string, Queued>();
  readonly #rooms = new Map<string, Set<Queued>>();
  readonly #answers = new Map<string, number>();
  readonly #bytes = new Map<string | null, number>();

  get size(): number {
    return this.#writes.size;
  }

  get byRoom(): ReadonlyMap<string, ReadonlySet<Queued>> {
    return this.#rooms;
  }

  get hasAnswers(): boolean {
    return this.#answers.size > 0;
  }

  get(txnId: string): Queued | undefined {
    return this.#writes.get(txnId);
  }

  answersFor(origin: string): number {
    return this.#answers.get(origin) ?? 0;
  }

  bytesOf(module: string): number {
    return this.#bytes.get(module) ?? 0;
  }

  reset(writes: Queued[]): void {
    for (const map of [this.#writes, this.#rooms, this.#answers, this.#bytes]) map.clear();
    for (const write of writes) this.add(write);
  }

  add(write: Queued): void {
    this.#writes.set(write.txnId, write);
    this.#rooms.set(write.roomId, (this.#rooms.get(write.roomId) ?? new Set<Queued>()).add(write));
    this.#count(write, 1);
  }

  delete(write: Queued): void {
    this.#writes.delete(write.txnId);
    const room = this.#rooms.get(write.roomId);
    room?.delete(write);
    if (room?.size === 0) this.#rooms.delete(write.roomId);
    this.#count(write, -1);
  }

  #count({ origin, priority, module, size }: Queued, change: number): void {
    this.#bytes.set(module, (this.#bytes.get(module) ?? 0) + change * (size + ROW_BYTES));
    if (priority !== Priority.answer) return;
    const count = this.answersFor(origin) + change;
    if (count > 0) this.#answers.set(origin, count);
    else this.#answers.delete(origin);
  }
}
