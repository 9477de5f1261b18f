import * as z from "zod";
import type { Clock } from "../../base/clock.ts";
import type { Rooms } from "../../matrix/rooms.ts";
import type { Verdict } from "../../sdk/operations/access.ts";
import { type Action, decide, isAmong, type ModuleFacts, type Person } from "./decision.ts";
import { ROOM_ROLES, type Roles } from "./roles.ts";
import type { Rules } from "./rules.ts";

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

export interface AccessSources {
  roles: Roles;
  rules: Rules;
  rooms: Rooms;
  clock: Clock;
}

/** Gathers the roles and rules that a decision rests on. */
export class Access {
  readonly #owners: Set<string>;

  constructor(
    private readonly sources: AccessSources,
    owners: string[],
  ) {
    this.#owners = new Set(owners);
  }

  isOwner(userId: string): boolean {
    return this.#owners.has(userId);
  }

  person(userId: string, roomId: string): Person {
    if (this.isOwner(userId)) return { userId, roomId, roles: ["owner"] };
    const level = this.sources.rooms.levelOf(roomId, userId);
    const roles = [...this.sources.roles.of(userId)];
    for (const [role, least] of ROOM_ROLES) if (level >= least) roles.push(role);
    roles.push("everyone");
    return { userId, roomId, roles };
  }

  /** Whether the user is an owner or among the grantees. Only roles count here; allow and deny rules are ignored. */
  allows(grantees: readonly string[], userId: string, roomId: string): boolean {
    return this.isOwner(userId) || isAmong(grantees, this.person(userId, roomId));
  }

  judge(person: Person, module: ModuleFacts, action: Action): Verdict {
    const { rules, clock } = this.sources;
    return decide({ person, module, action, rules: rules.concerning(person, module.key), now: clock.now() });
  }
}
