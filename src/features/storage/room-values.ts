import { PlainError } from "../../base/errors.ts";
import type { Quota } from "../../db/quota.ts";
import type { Store } from "../../db/store.ts";
import type { Upgrades } from "../../matrix/upgrades.ts";
import type { RoomConfig } from "../../sdk/protocol.ts";

// So that the admins of one room cannot use up what all rooms share.
const MOST_BYTES_IN_ROOM = 64 * 1024;
const SIZE = `SELECT total(octet_length(room_id) + octet_length(key) + octet_length(value)) AS size
  FROM module_room_config WHERE module = ?`;

/** The values that single rooms have for modules' settings. The id of an upgraded room stands for its successor. */
export class RoomValues {
  constructor(
    private readonly store: Store,
    private readonly quota: Quota,
    private readonly upgrades: Upgrades,
  ) {}

  /** `undefined` deletes the room's value. Returns the room's ids, as in `RoomConfig`. */
  set(module: string, roomId: string, key: string, value: unknown): string[] {
    const room = this.upgrades.current(roomId);
    if (value === undefined)
      this.store.run("DELETE FROM module_room_config WHERE module = ? AND room_id = ? AND key = ?", module, room, key);
    else this.quota.charge(module, () => this.#write(module, room, key, value));
    return this.#idsOf(room);
  }

  all(module: string): RoomConfig[] {
    const sql = `SELECT room_id AS roomId, json_group_object(key, json(value)) AS json
      FROM module_room_config WHERE module = ? GROUP BY room_id`;
    return this.store
      .all<{ roomId: string; json: string }>(sql, module)
      .map(({ roomId, json }) => ({ ids: this.#idsOf(roomId), values: JSON.parse(json) }));
  }

  /** The rooms that have values of their own, and for which keys. */
  keysByRoom(module: string): { roomId: string; keys: string[] }[] {
    const sql = `SELECT room_id AS roomId, json_group_array(key) AS keys
      FROM module_room_config WHERE module = ? GROUP BY room_id`;
    return this.store
      .all<{ roomId: string; keys: string }>(sql, module)
      .map(({ roomId, keys }) => ({ roomId, keys: JSON.parse(keys) }));
  }

  /** Hands a room's values to its successor, which keeps any that it has. Returns the modules that had some. */
  move(from: string, to: string): string[] {
    const sql = "SELECT DISTINCT module FROM module_room_config WHERE room_id = ?";
    const modules = this.store.all<{ module: string }>(sql, from).map(({ module }) => module);
    const taken = "SELECT module, key FROM module_room_config WHERE room_id = ?";
    this.store.run(`DELETE FROM module_room_config WHERE room_id = ? AND (module, key) IN (${taken})`, from, to);
    this.store.run("UPDATE module_room_config SET room_id = ? WHERE room_id = ?", to, from);
    return modules;
  }

  #write(module: string, roomId: string, key: string, value: unknown): void {
    const sizeOfRoom = (): number => this.#size(`${SIZE} AND room_id = ?`, module, roomId);
    const before = sizeOfRoom();
    const sql = `INSERT INTO module_room_config (module, room_id, key, value) VALUES (?, ?, ?, ?)
      ON CONFLICT DO UPDATE SET value = excluded.value`;
    this.store.run(sql, module, roomId, key, this.quota.encode(value));
    const after = sizeOfRoom();
    if (after <= before) return;
    if (after > MOST_BYTES_IN_ROOM)
      throw new PlainError("One room's values of a module's settings may together take 64 KiB; shorten one.");
    // All of them are sent to the module each time that it loads. Adding them up is spared while it stores less in all.
    const most = 2 * this.quota.limits.value;
    if (this.quota.usedBy(module) > most && this.#size(SIZE, module) > most)
      throw new PlainError(
        "All rooms' values of a module's settings may together take twice limits.value; reset some.",
      );
  }

  #size(sql: string, ...parameters: string[]): number {
    return this.store.get<{ size: number }>(sql, ...parameters)?.size ?? 0;
  }

  #idsOf(roomId: string): string[] {
    const ids = new Set([roomId]);
    for (const id of ids) ids.add(this.upgrades.predecessorOf(id) ?? id);
    return [...ids];
  }
}
