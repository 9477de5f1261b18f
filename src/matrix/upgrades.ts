import type { Store } from "../db/store.ts";
import type { RoomEvent } from "./homeserver.ts";

/** The room that an event says has replaced its own. */
export function successorIn({
  type,
  stateKey,
  content: { replacement_room: successor },
}: RoomEvent): string | undefined {
  return type === "m.room.tombstone" &&
    stateKey === "" &&
    typeof successor === "string" &&
    /^!\S{1,254}$/.test(successor)
    ? successor
    : undefined;
}

const MUTUAL = `FROM room_upgrades old
  JOIN room_state created ON created.room_id = old.successor AND created.type = 'm.room.create'
  WHERE created.content ->> '$.predecessor.room_id' = old.room_id`;

/** Which rooms have replaced rooms that the account was in. */
export class Upgrades {
  constructor(private readonly store: Store) {}

  /** `followedAt` is 0 where the bot is not going to join the successor by itself. */
  add(roomId: string, successor: string, followedAt: number): void {
    const sql = "INSERT OR REPLACE INTO room_upgrades (room_id, successor, followed_at) VALUES (?, ?, ?)";
    this.store.run(sql, roomId, successor, followedAt);
  }

  /**
   * The room that a joined room has replaced. Any room's tombstone can name any other room, so the two must name each
   * other.
   */
  predecessorOf(successor: string): string | undefined {
    return this.store.get<{ roomId: string }>(
      `SELECT old.room_id AS roomId ${MUTUAL} AND created.room_id = ?`,
      successor,
    )?.roomId;
  }

  /** The newest joined room that has taken this one's place, or else this one. */
  current(roomId: string): string {
    return this.store.remember("current", roomId, () => {
      const chain = new Set([roomId]);
      for (const old of chain) {
        const next = this.store.get<{ id: string }>(`SELECT old.successor AS id ${MUTUAL} AND old.room_id = ?`, old);
        if (next) chain.add(next.id);
      }
      return [...chain].at(-1) ?? roomId;
    });
  }

  /** An id that a room shares with those that it has replaced. */
  keyOf(roomId: string): string {
    return this.store.get<{ key: string }>("SELECT key FROM room_keys WHERE room_id = ?", roomId)?.key ?? roomId;
  }

  /** A room that replaced another before keys were kept stays its own key, since modules have data under its id. */
  inheritKey(old: string, successor: string): void {
    const sql = `INSERT OR IGNORE INTO room_keys (room_id, key)
      SELECT successor, ? FROM room_upgrades WHERE room_id = ? AND successor = ? AND followed_at IS NOT NULL`;
    this.store.run(sql, this.keyOf(old), old, successor);
  }

  /** Whether the room's latest upgrade was seen after `since`, and its successor has yet to be joined. */
  isBeingJoined(roomId: string, since: number): boolean {
    const sql =
      "SELECT followed_at AS at FROM room_upgrades WHERE room_id = ? AND successor NOT IN (SELECT room_id FROM rooms)";
    const room = this.current(roomId);
    return (
      (this.store.remember("joining", room, () => this.store.get<{ at: number | null }>(sql, room))?.at ?? 0) > since
    );
  }

  /** The room that a room's tombstone names, whether or not the account is in it. */
  successorOf(roomId: string): string | undefined {
    return this.store.get<{ id: string }>("SELECT successor AS id FROM room_upgrades WHERE room_id = ?", roomId)?.id;
  }

  isSuccessor(roomId: string): boolean {
    return this.store.get("SELECT 1 FROM room_upgrades WHERE successor = ?", roomId) !== undefined;
  }

  /**
   * Called when the bot is removed from a successor room, so that from then on only an owner's invitation brings it
   * back.
   */
  forget(successor: string): void {
    this.store.run("DELETE FROM room_upgrades WHERE successor = ?", successor);
  }
}
