import type { Store } from "../../db/store.ts";

/** The least power level of each role that follows a room's levels. */
export const ROOM_ROLES: ReadonlyMap<string, number> = new Map([
  ["room_owner", 100],
  ["room_admins", 50],
]);

/** The roles that cannot be assigned, because their members follow from something else, such as power levels. */
export const DERIVED_ROLES: readonly string[] = ["owner", "everyone", ...ROOM_ROLES.keys()];

/** The members of `sudo` and of the roles that the owner has made. A role exists for as long as it has a member. */
export class Roles {
  constructor(private readonly store: Store) {}

  of(userId: string): readonly string[] {
    const sql = "SELECT role FROM roles WHERE user_id = ? ORDER BY role";
    return this.store.remember("roles", userId, () =>
      this.store.all<{ role: string }>(sql, userId).map(({ role }) => role),
    );
  }

  list(): { role: string; userIds: string[] }[] {
    const sql = "SELECT role, json_group_array(user_id) AS users FROM roles GROUP BY role ORDER BY role";
    return this.store
      .all<{ role: string; users: string }>(sql)
      .map(({ role, users }) => ({ role, userIds: JSON.parse(users) as string[] }));
  }

  /** False when the user has the role already. */
  add(role: string, userId: string): boolean {
    return this.store.run("INSERT OR IGNORE INTO roles (role, user_id) VALUES (?, ?)", role, userId) > 0;
  }

  /** False when the user did not have the role. */
  remove(role: string, userId: string): boolean {
    return this.store.run("DELETE FROM roles WHERE role = ? AND user_id = ?", role, userId) > 0;
  }
}
