import type { Store } from "../../db/store.ts";

export interface Reaction {
  eventId: string;
  roomId: string;
  messageId: string;
  sender: string;
  key: string;
  /** 1 when it is the account's own reaction and serves as a button. */
  isButton: number;
}

const REMOVALS_KEPT = 1000;
const SELECT =
  "SELECT event_id AS eventId, room_id AS roomId, message_id AS messageId, sender, key, is_button AS isButton FROM reactions";

/** The reactions that stand on keyboards' messages. A redaction names only an id, so this is how its key is known. */
export class Reactions {
  onChange: (reaction: Reaction, change: "add" | "remove") => void = () => {};
  readonly #removed = new Set<string>();

  constructor(private readonly store: Store) {}

  add(reaction: Reaction): void {
    const { eventId, roomId, messageId, sender, key, isButton } = reaction;
    const sql =
      "INSERT OR IGNORE INTO reactions (event_id, room_id, message_id, sender, key, is_button) VALUES (?, ?, ?, ?, ?, ?)";
    if (this.store.run(sql, eventId, roomId, messageId, sender, key, isButton) > 0) this.onChange(reaction, "add");
    else if (isButton) this.store.run("UPDATE reactions SET is_button = 1 WHERE event_id = ?", eventId);
  }

  get(eventId: string): Reaction | undefined {
    return this.store.get(`${SELECT} WHERE event_id = ?`, eventId);
  }

  delete(reaction: Reaction): void {
    const { eventId } = reaction;
    this.onChange(reaction, "remove");
    this.store.run("DELETE FROM reactions WHERE event_id = ?", eventId);
    this.#removed.add(eventId);
    const [oldest = ""] = this.#removed;
    if (this.#removed.size > REMOVALS_KEPT) this.#removed.delete(oldest);
  }

  /** A sync can bring a reaction's removal before the request that made it has been answered. */
  wasRemoved(eventId: string): boolean {
    return this.#removed.has(eventId);
  }

  on(messageId: string): Reaction[] {
    return this.store.all(`${SELECT} WHERE message_id = ?`, messageId);
  }

  by(messageId: string, sender: string): Reaction[] {
    return this.store.all(`${SELECT} WHERE message_id = ? AND sender = ?`, messageId, sender);
  }

  /** They are kept for a while after a keyboard closes, since the message may get another. `null` reopens. */
  markClosed(messageId: string, at: number | null): void {
    this.store.run("UPDATE reactions SET closed_at = ? WHERE message_id = ?", at, messageId);
  }

  prune(before: number): void {
    this.store.run("DELETE FROM reactions WHERE closed_at < ?", before);
  }
}
