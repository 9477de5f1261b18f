import type { Store } from "../../db/store.ts";
import type { RoomEvent } from "../homeserver.ts";

const MOST_PER_SENDER = 500;
const MOST_PER_ROOM = 2000;

/** Encrypted events that cannot be decrypted yet. Each is kept for a time from its arrival, since an old press still counts. */
export class WaitingEvents {
  constructor(
    private readonly store: Store,
    private readonly keptMs: number,
  ) {}

  add(event: RoomEvent, now: number): void {
    const { id, roomId, sender, ageMs } = event;
    const sql = `INSERT OR IGNORE INTO crypto_waiting (event_id, room_id, sender, session_id, sent_at, event)
      VALUES (?, ?, ?, ?, ?, ?)`;
    this.store.run(sql, id, roomId, sender, sessionOf(event), now - ageMs, JSON.stringify(event));
    this.#keepNewest(MOST_PER_SENDER, "room_id = ? AND sender = ?", roomId, sender);
    this.#keepNewest(MOST_PER_ROOM, "room_id = ?", roomId);
  }

  has(eventId: string): boolean {
    return this.store.get("SELECT 1 FROM crypto_waiting WHERE event_id = ?", eventId) !== undefined;
  }

  sessions(): string[] {
    return this.store.all<{ id: string }>("SELECT DISTINCT session_id AS id FROM crypto_waiting").map(({ id }) => id);
  }

  /** The events of these sessions, oldest first, each with its present age. */
  of(sessions: string[], now: number): RoomEvent[] {
    const sql = `SELECT event, sent_at AS sentAt FROM crypto_waiting
      WHERE session_id IN (SELECT value FROM json_each(?)) ORDER BY seq`;
    return this.store.all<{ event: string; sentAt: number }>(sql, JSON.stringify(sessions)).map((row) => {
      const event = JSON.parse(row.event) as RoomEvent;
      return { ...event, ageMs: Math.max(event.ageMs, now - row.sentAt) };
    });
  }

  remove(roomId: string, eventId: string): void {
    this.store.run("DELETE FROM crypto_waiting WHERE event_id = ? AND room_id = ?", eventId, roomId);
  }

  leave(roomId: string): void {
    this.store.run("DELETE FROM crypto_waiting WHERE room_id = ?", roomId);
  }

  prune(now: number): void {
    this.store.run("DELETE FROM crypto_waiting WHERE sent_at + (event ->> 'ageMs') < ?", now - this.keptMs);
  }

  #keepNewest(count: number, where: string, ...values: string[]): void {
    const surplus = `SELECT seq FROM crypto_waiting WHERE ${where} ORDER BY seq DESC LIMIT -1 OFFSET ?`;
    this.store.run(`DELETE FROM crypto_waiting WHERE seq IN (${surplus})`, ...values, count);
  }
}

export function sessionOf({ content }: RoomEvent): string {
  return typeof content.session_id === "string" ? content.session_id : "";
}
