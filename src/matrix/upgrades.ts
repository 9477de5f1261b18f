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

/** Which rooms have replaced rooms that the account was in. */
export class Upgrades {
  constructor(private readonly store: Store) {}

  add(roomId: string, successor: string): void {
    this.store.run("INSERT OR REPLACE INTO room_upgrades (room_id, successor) VALUES (?, ?)", roomId, successor);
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
