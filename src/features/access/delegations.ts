import type { Store } from "../../db/store.ts";
import type { Upgrades } from "../../matrix/upgrades.ts";
import type { Access } from "./access.ts";

/** A module's key and a room. One that is left out stands for all of them. */
interface Scope {
  module?: string | undefined;
  roomId?: string | undefined;
}

/** Where the owner has let rooms' admins change their own room's values of modules' settings. */
export class Delegations {
  constructor(
    private readonly store: Store,
    private readonly access: Access,
    private readonly upgrades: Upgrades,
  ) {}

  /** Replaces all that was decided within the scope, so that "off" for everything leaves nothing on. */
  set({ module = "", roomId = "" }: Scope, allowed: boolean): void {
    const within = "DELETE FROM config_delegations WHERE ? IN ('', room_id) AND ? IN ('', module)";
    this.store.run(within, roomId, module);
    const sql = "INSERT INTO config_delegations (room_id, module, allowed) VALUES (?, ?, ?)";
    this.store.run(sql, roomId, module, Number(allowed));
    // A room's decision on all modules outranks one on a module in all rooms, so the newer is copied to those rooms.
    const copy = `INSERT INTO config_delegations (room_id, module, allowed)
      SELECT room_id, ?, ? FROM config_delegations WHERE room_id != '' AND module = ''`;
    if (module && !roomId) this.store.run(copy, module, Number(allowed));
  }

  allows({ module = "", roomId = "" }: Scope): boolean {
    const sql = `SELECT allowed FROM config_delegations WHERE room_id IN ('', ?) AND module IN ('', ?)
      ORDER BY room_id DESC, module DESC LIMIT 1`;
    return this.store.get<{ allowed: number }>(sql, roomId, module)?.allowed === 1;
  }

  /** Whether the user is an admin of a room whose admins may change something. */
  includes(userId: string, roomId: string): boolean {
    const sql = "SELECT module FROM config_delegations WHERE room_id IN ('', ?) AND allowed";
    return (
      this.access.allows(["room_admins"], userId, roomId) &&
      // An upgraded room's values are its successor's, where the user may have no power.
      this.upgrades.current(roomId) === roomId &&
      this.store.all<{ module: string }>(sql, roomId).some(({ module }) => this.allows({ module, roomId }))
    );
  }

  /** Hands what was decided for a room to its successor. */
  move(from: string, to: string): void {
    this.store.run("UPDATE OR IGNORE config_delegations SET room_id = ? WHERE room_id = ?", to, from);
    this.store.run("DELETE FROM config_delegations WHERE room_id = ?", from);
  }
}
