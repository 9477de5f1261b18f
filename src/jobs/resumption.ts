import { deferred, type Locks, within } from "../base/async.ts";
import type { Store } from "../db/store.ts";
import { LOCK_ROW } from "./job-lock.ts";

// New work waits no longer than this, however slow a module is to load or to go through its journal.
const LONGEST_MS = 3000;

/**
 * The jobs that a stop cut short. Before anything else runs they get back the locks that they held, and a moment to
 * reach the point where they were: a reply that was sent meanwhile must find its handler waiting.
 */
export class Resumption {
  /** Resolves when new work may start. Undefined once it may. */
  pending: Promise<void> | undefined;
  readonly #unsettled: Set<number>;
  /** For each lane, its last job that was cut short. */
  readonly #lastInLane = new Map<string, number>();
  readonly #reserved = new Map<number, { name: string; lock: Promise<() => void> }>();
  readonly #over = deferred();

  constructor(store: Store, locks: Locks) {
    const rows = store.all<{ seq: number; lane: string; lock: string | null }>(
      `SELECT seq, lane, (SELECT result ->> 0 FROM journal WHERE seq = inbox.seq AND step = ?) AS lock FROM inbox
       WHERE lane != '' AND set_aside_at IS NULL AND EXISTS (SELECT 1 FROM journal WHERE seq = inbox.seq) ORDER BY seq`,
      LOCK_ROW,
    );
    this.#unsettled = new Set(rows.map(({ seq }) => seq));
    for (const { seq, lane, lock: name } of rows) {
      this.#lastInLane.set(lane, seq);
      if (name !== null) this.#reserved.set(seq, { name, lock: locks.acquire(name) });
    }
    if (rows.length === 0) return;
    this.pending = within(LONGEST_MS, this.#over.promise).then(() => {
      this.pending = undefined;
    });
  }

  /** What a row has to wait for. Rows ahead of a job that was cut short were under way too, and wait for nothing. */
  pendingBefore({ seq, lane }: { seq: number; lane: string }): Promise<void> | undefined {
    return seq > (this.#lastInLane.get(lane) ?? 0) ? this.pending : undefined;
  }

  claimLock(seq: number, name: string): Promise<() => void> | undefined {
    const reserved = this.#reserved.get(seq);
    if (reserved?.name !== name) return undefined;
    this.#reserved.delete(seq);
    return reserved.lock;
  }

  noteSettled(seq: number): void {
    if (this.#unsettled.delete(seq) && this.#unsettled.size === 0) this.end();
  }

  /** Frees the lock of a job that never claimed it. */
  noteEnded(seq: number): void {
    void this.#reserved.get(seq)?.lock.then((release) => release());
    this.#reserved.delete(seq);
  }

  end(): void {
    this.#over.resolve();
  }
}
