import { BloomFilter } from "../db/bloom-filter.ts";
import { Cap } from "../db/cap.ts";
import type { Store } from "../db/store.ts";

const PRIVATELY = 2;
const MOST_KEPT = 50_000;

/** The events that have arrived lately, so that one that comes again, or is edited, does not run twice. */
export class SeenEvents {
  readonly #cap: Cap;
  /** The private messages whose rows have been pruned. */
  readonly #oldPrivate: BloomFilter;

  constructor(private readonly store: Store) {
    this.#cap = new Cap(store, "seen_events", "seen_at", MOST_KEPT);
    this.#oldPrivate = new BloomFilter(store, "private_event_filter");
  }

  /** False when the event has been seen before. */
  add(eventId: string, sender: string, threadId: string | undefined, now: number): boolean {
    this.#cap.note((before, from) => this.prune(before, from));
    const sql = "INSERT OR IGNORE INTO seen_events (event_id, sender, thread_id, seen_at) VALUES (?, ?, ?, ?)";
    return this.store.run(sql, eventId, sender, threadId ?? null, now) > 0;
  }

  /** Notes that a command, a dialog or a keyboard took the message. A private one's edits are private too. */
  take(eventId: string, isPrivate = false): void {
    this.store.run("UPDATE seen_events SET taken = ? WHERE event_id = ?", isPrivate ? PRIVATELY : 1, eventId);
  }

  /** True for every private message, however old; and, very rarely, for one that is not. */
  isPrivate(eventId: string): boolean {
    const row = this.store.get("SELECT 1 FROM seen_events WHERE event_id = ? AND taken = ?", eventId, PRIVATELY);
    return row !== undefined || this.#oldPrivate.mayHave(eventId);
  }

  /** The sender's message, if it was seen and nothing took it. */
  untaken(eventId: string, sender: string): { threadId: string | null } | undefined {
    const sql = "SELECT thread_id AS threadId FROM seen_events WHERE event_id = ? AND sender = ? AND NOT taken";
    return this.store.get(sql, eventId, sender);
  }

  /**
   * A module that reads history must never be shown a private message, so the ids of those go into a filter of fixed
   * size. Events that are still in the inbox stay, since they may yet turn out to be private.
   */
  prune(before: number, from = 0): void {
    const { store } = this;
    const old = "FROM seen_events WHERE seen_at >= ? AND seen_at < ? AND event_id NOT IN (SELECT id FROM inbox)";
    store.joining(() => {
      const rows = store.all<{ id: string }>(`SELECT event_id AS id ${old} AND taken = ?`, from, before, PRIVATELY);
      for (const { id } of rows) this.#oldPrivate.add(id);
      store.run(`DELETE ${old}`, from, before);
    });
  }
}
