import type { Store } from "../../db/store.ts";
import type { RoomOptions } from "../../sdk/operations/access.ts";
import { Preferences } from "../languages/preferences.ts";
import type { Rules } from "./rules.ts";

/** What the owner has set for single rooms. */
export class RoomSettings {
  constructor(
    private readonly store: Store,
    private readonly rules: Rules,
    readonly defaultPrefix: string,
  ) {}

  of(roomId: string): RoomOptions {
    const { defaultPrefix } = this;
    const sql = "SELECT prefix, refusals FROM room_settings WHERE room_id = ?";
    const row = this.store.remember("settings", roomId, () =>
      this.store.get<{ prefix: string | null; refusals: RoomOptions["refusals"] }>(sql, roomId),
    );
    return { prefix: row?.prefix ?? defaultPrefix, defaultPrefix, refusals: row?.refusals ?? "silent" };
  }

  prefixOf(roomId: string | undefined): string {
    return roomId === undefined ? this.defaultPrefix : this.of(roomId).prefix;
  }

  set(roomId: string, setting: "prefix" | "refusals", value: string | null): RoomOptions {
    const sql = `INSERT INTO room_settings (room_id, ${setting}) VALUES (?, ?)
      ON CONFLICT DO UPDATE SET ${setting} = excluded.${setting}`;
    this.store.run(sql, roomId, value);
    return this.of(roomId);
  }

  /** After a room upgrade, gives the new room the old room's settings and rules, once, unless it has some of its own. */
  inherit(old: string, successor: string): void {
    const isFirst = this.store.run("INSERT OR IGNORE INTO room_settings (room_id) VALUES (?)", successor) > 0;
    if (isFirst) new Preferences(this.store).copyRoom(old, successor);
    if (!isFirst || this.rules.hasRoom(successor)) return;
    const settings = "SELECT ?, prefix, refusals FROM room_settings WHERE room_id = ?";
    this.store.run(`INSERT OR REPLACE INTO room_settings (room_id, prefix, refusals) ${settings}`, successor, old);
    this.rules.copyRoom(old, successor);
  }
}
