import type { Store } from "../db/store.ts";
import { type Content, ROOM_TAG, type RoomEvent, type RoomUpdate } from "./homeserver.ts";
import { levelOf, mayRedact, type PowerState } from "./power.ts";

const REMEMBERED = new Set([
  "m.room.create",
  "m.room.name",
  "m.room.power_levels",
  "m.room.encryption",
  "m.room.history_visibility",
]);
const LONGEST_NAME = 255;

/** The rooms that the account is in, and the little of their state that the bot needs. */
export class Rooms {
  /** Called when someone may have joined or left a room. */
  readonly onMembersChanged: ((roomId: string) => void)[] = [];

  constructor(private readonly store: Store) {}

  update({ roomId, state, events }: RoomUpdate, ownUserId?: string): void {
    if (!this.isJoined(roomId)) this.store.run("INSERT INTO rooms (room_id) VALUES (?)", roomId);
    const all = [...state, ...events];
    for (const event of all) this.#remember(event);
    const own = all.findLast(({ type, stateKey }) => type === "m.room.member" && stateKey === ownUserId);
    if (own) this.setOwnName(roomId, own.content);
    if (all.some(({ type }) => type === "m.room.member"))
      for (const listener of this.onMembersChanged) listener(roomId);
  }

  leave(roomId: string): void {
    if (this.encryption(roomId)) this.store.run("INSERT OR IGNORE INTO once_encrypted (room_id) VALUES (?)", roomId);
    this.store.run("DELETE FROM rooms WHERE room_id = ?", roomId);
    for (const listener of this.onMembersChanged) listener(roomId);
  }

  isJoined(roomId: string): boolean {
    return this.#facts(roomId).isJoined;
  }

  /** The account's display name in the room: empty if it has none, and undefined while that is not known. */
  ownName(roomId: string): string | undefined {
    const sql = "SELECT own_name AS name FROM rooms WHERE room_id = ?";
    return this.store.remember(
      "own name",
      roomId,
      () => this.store.get<{ name: string | null }>(sql, roomId)?.name ?? undefined,
    );
  }

  setOwnName(roomId: string, { displayname }: Content): void {
    const name = typeof displayname === "string" ? displayname.slice(0, LONGEST_NAME).toWellFormed().trim() : "";
    this.store.run("UPDATE rooms SET own_name = ? WHERE room_id = ?", name, roomId);
  }

  withoutOwnName(): string[] {
    return this.store.all<{ id: string }>("SELECT room_id AS id FROM rooms WHERE own_name IS NULL").map(({ id }) => id);
  }

  list(): { roomId: string; name: string | undefined; encrypted: boolean }[] {
    const rows = this.store.all<{ roomId: string }>("SELECT room_id AS roomId FROM rooms ORDER BY room_id");
    return rows.map(({ roomId }) => {
      const name = this.#state(roomId, "m.room.name")?.content.name;
      const shown = typeof name === "string" && name !== "" ? name.slice(0, LONGEST_NAME).toWellFormed() : undefined;
      return { roomId, name: shown, encrypted: this.encryption(roomId) !== undefined };
    });
  }

  /** The room's `m.room.encryption` content; undefined only if the room was never seen encrypted. */
  encryption(roomId: string): Content | undefined {
    return this.#facts(roomId).encryption;
  }

  /** The joined room that was created with this `ROOM_TAG`, by `creator`. */
  tagged(tag: string, creator: string): string | undefined {
    const sql = `SELECT room_id AS id FROM room_state WHERE type = 'm.room.create' AND sender = ? AND content ->> '$."${ROOM_TAG}"' = ?`;
    return this.store.get<{ id: string }>(sql, creator, tag)?.id;
  }

  /** The room's power state, with levels that are newer than the last sync's. */
  powerWith(roomId: string, levels: Content | undefined): PowerState {
    return { ...this.#power(roomId), levels };
  }

  historyVisibility(roomId: string): unknown {
    return this.#state(roomId, "m.room.history_visibility")?.content.history_visibility ?? "shared";
  }

  levelOf(roomId: string, userId: string): number {
    return levelOf(this.#power(roomId), userId);
  }

  /** Whether the user may remove other people's events. */
  mayRedact(roomId: string, userId: string): boolean {
    return mayRedact(this.#power(roomId), userId);
  }

  #remember({ roomId, type, stateKey, sender, content }: RoomEvent): void {
    if (stateKey !== "" || !REMEMBERED.has(type)) return;
    const sql = "INSERT OR REPLACE INTO room_state (room_id, type, sender, content) VALUES (?, ?, ?, ?)";
    this.store.run(sql, roomId, type, sender, JSON.stringify(content));
  }

  #facts(roomId: string): { isJoined: boolean; encryption: Content | undefined } {
    const has = (table: string): boolean =>
      this.store.get(`SELECT 1 FROM ${table} WHERE room_id = ?`, roomId) !== undefined;
    return this.store.remember("room", roomId, () => ({
      isJoined: has("rooms"),
      encryption: this.#state(roomId, "m.room.encryption")?.content ?? (has("once_encrypted") ? {} : undefined),
    }));
  }

  #power(roomId: string): PowerState {
    return this.store.remember("power", roomId, () => ({
      create: this.#state(roomId, "m.room.create"),
      levels: this.#state(roomId, "m.room.power_levels")?.content,
    }));
  }

  #state(roomId: string, type: string): { sender: string; content: Content } | undefined {
    const sql = "SELECT sender, content FROM room_state WHERE room_id = ? AND type = ?";
    const row = this.store.get<{ sender: string; content: string }>(sql, roomId, type);
    return row && { sender: row.sender, content: JSON.parse(row.content) as Content };
  }
}
