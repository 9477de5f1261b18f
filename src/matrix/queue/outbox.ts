import { type Deferred, deferred } from "../../base/async.ts";
import type { Clock } from "../../base/clock.ts";
import { PlainError } from "../../base/errors.ts";
import { Cap } from "../../db/cap.ts";
import type { Store } from "../../db/store.ts";
import type { Content, Write } from "../homeserver.ts";
import { marked } from "../marker.ts";
import { Backlog, type Queued } from "./backlog.ts";
import type { Priority } from "./fair-order.ts";
import { UnsentTags } from "./unsent-tags.ts";

export interface Outgoing extends Write {
  origin: string;
  priority: Priority;
  /** A later write with the same slot replaces this one, and takes its place in the queue. */
  slot?: string | undefined;
  module?: string | undefined;
  /** Holds it back for a moment. This is not stored, so it goes at once after a restart. */
  notBefore?: number | undefined;
}

export type Delivery = { eventId: string } | { failure: string };

type Waiters = Map<string, Deferred<Delivery>>;

interface Row {
  slot: string | null;
  module: string | null;
  type: string;
  content: string;
}

// An edit of a message that has been forgotten costs one more request, to read it.
const MOST_SENT_KEPT = 10_000;
const MOST_BYTES_OF_A_MODULE = 32 * 2 ** 20;

// When the bot restarts within one process, late work of its last run can still add and settle writes.
const shared = new WeakMap<Store, { backlog: Backlog; waiters: Waiters }>();

/** The stored writes that are yet to be sent, and what became of recent ones. */
export class Outbox {
  /** Called, in the same transaction, when a write has been sent or has failed for good. */
  readonly onSettled: ((write: Outgoing, delivery: Delivery) => void)[] = [];
  readonly pressTags: UnsentTags = new UnsentTags();
  readonly #backlog: Backlog;
  readonly #waiters: Waiters;
  readonly #cap: Cap;

  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
  ) {
    this.#cap = new Cap(store, "sent", "sent_at", MOST_SENT_KEPT);
    const sql =
      "SELECT seq, txn_id AS txnId, room_id AS roomId, origin, priority, module, octet_length(content) AS size FROM outbox";
    const memory = shared.get(store) ?? { backlog: new Backlog(), waiters: new Map() };
    shared.set(store, memory);
    this.#backlog = memory.backlog;
    this.#waiters = memory.waiters;
    this.#backlog.reset(store.all<Queued>(sql));
  }

  get backlog(): Pick<Backlog, "size" | "byRoom" | "hasAnswers" | "answersFor" | "onAdded"> {
    return this.#backlog;
  }

  /** Queues a write in the current transaction. */
  add({ txnId, roomId, origin, priority: asked, slot, module, notBefore, type, content }: Outgoing): void {
    const replaced = slot === undefined ? undefined : this.#inSlot(slot);
    if (replaced) this.#remove(replaced);
    const priority = replaced && replaced.priority < asked ? replaced.priority : asked;
    const json = JSON.stringify(marked(content, { txnId, module }));
    const seq = this.store.insert(
      `INSERT OR IGNORE INTO outbox (seq, txn_id, room_id, origin, priority, slot, module, type, content)
       VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)`,
      replaced?.seq ?? null,
      txnId,
      roomId,
      origin,
      priority,
      slot ?? null,
      module ?? null,
      type,
      json,
    );
    if (seq === undefined) return;
    const size = Buffer.byteLength(json);
    const queued = { seq, txnId, roomId, origin, priority, module: module ?? null, size, notBefore };
    this.#backlog.add(queued);
    this.store.afterRollback(() => this.#backlog.delete(queued));
    this.store.afterCommit(this.#backlog.onAdded);
  }

  /** A module's timers can queue writes faster than any homeserver takes them, and no quota counts those. */
  requireRoomFor(module: string): void {
    if (this.#backlog.bytesOf(module) > MOST_BYTES_OF_A_MODULE)
      throw new PlainError("The module has 32 MiB of messages waiting to be sent; try again later.");
  }

  /** Whether a write is queued, or has been sent lately. */
  knows(txnId: string): boolean {
    return this.#backlog.get(txnId) !== undefined || this.#deliveryOf(txnId) !== undefined;
  }

  hasFailed(txnId: string): boolean {
    return "failure" in (this.#deliveryOf(txnId) ?? {});
  }

  /** Has a press's tag sent with the room's next write, once the current transaction has committed. */
  addPressTag(roomId: string, tag: string): void {
    this.store.afterCommit(() => this.pressTags.add(roomId, tag));
  }

  holds(slot: string): boolean {
    return this.#inSlot(slot) !== undefined;
  }

  inSlot(slot: string): Outgoing | undefined {
    const queued = this.#inSlot(slot);
    return queued && this.find(queued.txnId);
  }

  cancel(slot: string): void {
    const queued = this.#inSlot(slot);
    if (queued) this.#remove(queued);
  }

  /** The id of the event that a queued write became. */
  async eventIdOf(txnId: string): Promise<string> {
    let delivery = this.#deliveryOf(txnId);
    if (!delivery) {
      if (!this.#backlog.get(txnId)) throw new PlainError("The message was sent too long ago for its id to be known.");
      const waiter = this.#waiters.get(txnId) ?? deferred<Delivery>();
      this.#waiters.set(txnId, waiter);
      delivery = await waiter.promise;
    }
    if ("failure" in delivery) throw new PlainError(delivery.failure);
    return delivery.eventId;
  }

  /** Records the end of a write: from the server's answer, or from its echo in a sync, whichever comes first. */
  settle(write: Outgoing, delivery: Delivery): void {
    const queued = this.#backlog.get(write.txnId);
    if (queued) this.#remove(queued);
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
    if (!isNew && !queued) return;
    this.#cap.note((before, from) => this.prune(before, from));
    for (const listener of this.onSettled) listener(write, delivery);
    this.store.afterCommit(() => {
      this.#waiters.get(write.txnId)?.resolve(delivery);
      this.#waiters.delete(write.txnId);
    });
  }

  find(txnId: string): Outgoing | undefined {
    const queued = this.#backlog.get(txnId);
    const row =
      queued && this.store.get<Row>("SELECT slot, module, type, content FROM outbox WHERE seq = ?", queued.seq);
    if (!queued || !row) return undefined;
    const { roomId, origin, priority } = queued;
    const { slot, module, type } = row;
    const content = JSON.parse(row.content) as Content;
    return { txnId, roomId, origin, priority, slot: slot ?? undefined, module: module ?? undefined, type, content };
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

  #inSlot(slot: string): Queued | undefined {
    const row = this.store.get<{ txnId: string }>("SELECT txn_id AS txnId FROM outbox WHERE slot = ?", slot);
    return row && this.#backlog.get(row.txnId);
  }

  #remove(queued: Queued): void {
    this.store.run("DELETE FROM outbox WHERE seq = ?", queued.seq);
    this.#backlog.delete(queued);
    this.store.afterRollback(() => this.#backlog.add(queued));
  }
}
