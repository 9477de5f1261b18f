import { type Deferred, deferred } from "../../base/async.ts";
import type { Clock } from "../../base/clock.ts";
import { PlainError } from "../../base/errors.ts";
import { Cap } from "../../store/cap.ts";
import type { Store } from "../../store/store.ts";
import type { Content, Write } from "../homeserver.ts";
import { marked } from "../marker.ts";
import { type Candidate, Priority } from "./turns.ts";

export interface Outgoing extends Write {
  origin: string;
  priority: Priority;
  /** A later write with the same slot replaces this one, and takes its place in the queue. */
  slot?: string | undefined;
  module?: string | undefined;
}

export type Delivery = { eventId: string } | { failure: string };

interface Row extends Candidate {
  txnId: string;
  slot: string | null;
  module: string | null;
  type: string;
  content: string;
}

// An edit of a message that has been forgotten costs one more request, to read it.
const MOST_SENT_KEPT = 10_000;
const COLUMNS = "seq, txn_id AS txnId, room_id AS roomId, origin, priority, slot, module, type, content";

/** The stored writes that are yet to be sent, and what became of recent ones. */
export class Outbox {
  /** Called, in the same transaction, when a write has been sent or has failed for good. */
  readonly onSettled: ((write: Outgoing, delivery: Delivery) => void)[] = [];
  /** Called after a write has been added. */
  onAdded: () => void = () => {};
  readonly #waiters = new Map<string, Deferred<Delivery>>();
  readonly #cap: Cap;

  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
  ) {
    this.#cap = new Cap(store, "sent", "sent_at", MOST_SENT_KEPT);
  }

  /** Queues a write in the current transaction. */
  add(write: Outgoing): void {
    const { txnId, roomId, origin, slot = null, module, type } = write;
    const sql = "SELECT seq, priority FROM outbox WHERE slot = ?";
    const replaced = slot === null ? undefined : this.store.get<Pick<Row, "seq" | "priority">>(sql, slot);
    if (replaced) this.store.run("DELETE FROM outbox WHERE seq = ?", replaced.seq);
    this.store.run(
      `INSERT OR IGNORE INTO outbox (seq, txn_id, room_id, origin, priority, slot, module, type, content)
       VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)`,
      replaced?.seq ?? null,
      txnId,
      roomId,
      origin,
      Math.min(write.priority, replaced?.priority ?? write.priority),
      slot,
      module ?? null,
      type,
      JSON.stringify(marked(write.content, { txnId, module })),
    );
    this.store.afterCommit(this.onAdded);
  }

  holds(slot: string): boolean {
    return this.store.get("SELECT 1 FROM outbox WHERE slot = ?", slot) !== undefined;
  }

  cancel(slot: string): void {
    this.store.run("DELETE FROM outbox WHERE slot = ?", slot);
  }

  /** The id of the event that a queued write became. */
  async eventIdOf(txnId: string): Promise<string> {
    let delivery = this.#deliveryOf(txnId);
    if (!delivery) {
      if (!this.find(txnId)) throw new PlainError("The message was sent too long ago for its id to be known.");
      const waiter = this.#waiters.get(txnId) ?? deferred<Delivery>();
      this.#waiters.set(txnId, waiter);
      delivery = await waiter.promise;
    }
    if ("failure" in delivery) throw new PlainError(delivery.failure);
    return delivery.eventId;
  }

  /** Records the end of a write: from the server's answer, or from its echo in a sync, whichever comes first. */
  settle(write: Outgoing, delivery: Delivery): void {
    const wasQueued = this.store.run("DELETE FROM outbox WHERE txn_id = ?", write.txnId) > 0;
    const isNew = this.store.run(
      "INSERT OR IGNORE INTO sent (txn_id, room_id, module, type, event_id, failure, sent_at) VALUES (?, ?, ?, ?, ?, ?, ?)",
      write.txnId,
      write.roomId,
      write.module ?? null,
      write.type,
      "eventId" in delivery ? delivery.eventId : null,
      "failure" in delivery ? delivery.failure : null,
      this.clock.now(),
    );
    if (!isNew && !wasQueued) return;
    this.#cap.note((before, from) => this.prune(before, from));
    for (const listener of this.onSettled) listener(write, delivery);
    this.store.afterCommit(() => {
      this.#waiters.get(write.txnId)?.resolve(delivery);
      this.#waiters.delete(write.txnId);
    });
  }

  find(txnId: string): Outgoing | undefined {
    return toOutgoing(this.store.get<Row>(`SELECT ${COLUMNS} FROM outbox WHERE txn_id = ?`, txnId));
  }

  at(seq: number): Outgoing | undefined {
    return toOutgoing(this.store.get<Row>(`SELECT ${COLUMNS} FROM outbox WHERE seq = ?`, seq));
  }

  candidates(): Candidate[] {
    // With min(), SQLite takes the other columns from the row that holds the minimum.
    return this.store.all<Candidate>(
      "SELECT seq, room_id AS roomId, origin, priority, min((priority << 48) + seq) AS rank FROM outbox GROUP BY room_id, origin",
    );
  }

  /** How many answers are waiting on behalf of a user or a module. */
  answersFor(origin: string): number {
    const sql = "SELECT count(*) AS n FROM outbox WHERE origin = ? AND priority = ?";
    return this.store.get<{ n: number }>(sql, origin, Priority.answer)?.n ?? 0;
  }

  get size(): number {
    return this.store.get<{ n: number }>("SELECT count(*) AS n FROM outbox")?.n ?? 0;
  }

  /** A recently sent event, by its id. */
  sentAs(roomId: string, eventId: string): { txnId: string; module: string | null; type: string } | undefined {
    return this.store.get(
      "SELECT txn_id AS txnId, module, type FROM sent WHERE event_id = ? AND room_id = ?",
      eventId,
      roomId,
    );
  }

  /** Forgets old writes, but none that a job in the inbox could still ask about, and none that a press may edit. */
  prune(before: number, from = 0): void {
    const sql = `DELETE FROM sent WHERE sent_at >= ? AND sent_at < ?
      AND txn_id NOT IN (SELECT result ->> 0 FROM journal WHERE result LIKE '["%')
      AND NOT EXISTS (SELECT 1 FROM keyboards WHERE message_id = sent.event_id)`;
    this.store.run(sql, from, before);
  }

  #deliveryOf(txnId: string): Delivery | undefined {
    const sql = "SELECT event_id AS eventId, failure FROM sent WHERE txn_id = ?";
    const row = this.store.get<{ eventId: string | null; failure: string }>(sql, txnId);
    return row && (row.eventId === null ? { failure: row.failure } : { eventId: row.eventId });
  }
}

function toOutgoing(row: Row | undefined): Outgoing | undefined {
  return (
    row && {
      ...row,
      slot: row.slot ?? undefined,
      module: row.module ?? undefined,
      content: JSON.parse(row.content) as Content,
    }
  );
}
