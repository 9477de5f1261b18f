import { Cap } from "../db/cap.ts";
import type { Store } from "../db/store.ts";

const PRIVATELY = 2;
const MOST_KEPT = 50_000;

/** The events that have arrived lately, so that one that comes again, or is edited, does not run twice. */
export class SeenEvents {
  readonly #cap: Cap;

  constructor(private readonly store: Store) {
    this.#cap = new Cap(store, "seen_events", "seen_at", MOST_KEPT);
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

  isPrivate(eventId: string): boolean {
    return (
      this.store.get("SELECT 1 FROM seen_events WHERE event_id = ? AND taken = ?", eventId, PRIVATELY) !== undefined
    );
  }

  /** The sender's message, if it was seen and nothing took it. */
  untaken(eventId: string, sender: string): { threadId: string | null } | undefined {
    const sql = "SELECT thread_id AS threadId FROM seen_events WHERE event_id = ? AND sender = ? AND NOT taken";
    return this.store.get(sql, eventId, sender);
  }

  /** Private messages stay, since a module that reads history must never be shown them; and so do those that may yet be. */
  prune(before: number, from = 0): void {
    const sql = `DELETE FROM seen_events WHERE seen_at >= ? AND seen_at < ?
      AND taken != ? AND event_id NOT IN (SELECT id FROM inbox)`;
    this.store.run(sql, from, before, PRIVATELY);
  }
}
