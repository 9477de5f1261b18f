import * as z from "zod";
import type { Rooms } from "../matrix/rooms.ts";
import type { Store } from "../store/store.ts";

const ADVICE = 'must be a role such as "everyone", a user id such as "@you:example.org", or a list of them';
const grantee = z
  .string(ADVICE)
  .max(255)
  .regex(/^(@[^:\s]+:\S+|[\p{L}\p{N}_-]+)$/u, ADVICE);

/** `allowedFor` and `allowedSenders`, as a list. */
export const granteesSchema = z.preprocess(
  (value) => (Array.isArray(value) ? value : [value]),
  z.array(grantee).max(1000),
);

const ROOM_ROLES = new Map([
  ["room_owner", 100],
  ["room_admins", 50],
]);

/** Who has which role. */
export class Access {
  readonly #owners: Set<string>;

  constructor(
    private readonly store: Store,
    private readonly rooms: Rooms,
    owners: string[],
  ) {
    this.#owners = new Set(owners);
  }

  isOwner(userId: string): boolean {
    return this.#owners.has(userId);
  }

  allows(grantees: readonly string[], userId: string, roomId: string): boolean {
    return this.isOwner(userId) || grantees.some((grantee) => this.#is(grantee, userId, roomId));
  }

  #is(grantee: string, userId: string, roomId: string): boolean {
    if (grantee.startsWith("@")) return grantee === userId;
    const role = grantee.toLowerCase();
    if (role === "everyone" || role === "owner") return role === "everyone";
    const level = ROOM_ROLES.get(role);
    if (level !== undefined) return this.rooms.levelOf(roomId, userId) >= level;
    return this.store.get("SELECT 1 FROM roles WHERE role = ? AND user_id = ?", role, userId) !== undefined;
  }
}
