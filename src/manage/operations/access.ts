import * as z from "zod";
import type { Clock } from "../../base/clock.ts";
import { parseDuration } from "../../base/duration.ts";
import { Refusal } from "../../base/errors.ts";
import { commandFacts, moduleFacts, type Permits } from "../../dispatch/permits.ts";
import type { Access } from "../../features/access/access.ts";
import { canOpen, isUser } from "../../features/access/decision.ts";
import { DERIVED_ROLES, type Roles } from "../../features/access/roles.ts";
import type { RoomSettings } from "../../features/access/room-settings.ts";
import type { Rules } from "../../features/access/rules.ts";
import type { Homeserver } from "../../matrix/homeserver.ts";
import type { Rooms } from "../../matrix/rooms.ts";
import { fold } from "../../registry/manifest.ts";
import type { Registry } from "../../registry/registry.ts";
import type { Rule } from "../../sdk/operations/access.ts";
import { type Actor, type Operation, operation } from "../operation.ts";
import { resolveTarget } from "./access-targets.ts";
import { requireJoined } from "./room-names.ts";

interface AccessParts {
  access: Access;
  permits: Permits;
  roles: Roles;
  rules: Rules;
  roomSettings: RoomSettings;
  rooms: Rooms;
  registry: Registry;
  homeserver: Homeserver;
  clock: Clock;
}

const LONGEST_MS = 3650 * 24 * 60 * 60_000;
// "here" names a room in a rule, and a role called "owners" would pass for the real thing.
const RESERVED = [...DERIVED_ROLES, "owners", "here"];

const id = z.string().min(1).max(255);
const userId = id.regex(/^@[^:\s]+:\S+$/, 'must be a user id such as "@you:example.org"');
const role = z
  .string()
  .regex(/^[\p{L}\p{N}_-]{1,64}$/u, "must be one word of letters, digits, - and _")
  .transform(fold);
const membership = z.object({ role, userIds: z.array(userId).min(1).max(100) });
const prefix = z.string().regex(/^[^\s\p{C}]{1,16}$/u, "must be 1 to 16 visible characters with no spaces");

export function accessOperations(parts: AccessParts): Operation[] {
  return [...roleOperations(parts), ...ruleOperations(parts), explanation(parts), ...roomOperations(parts)];
}

function roleOperations({ roles, access }: AccessParts): Operation[] {
  function requireFree(name: string): void {
    if (RESERVED.includes(name)) throw new Refusal("invalid", `The name ${name} is reserved; choose another.`);
  }

  return [
    operation("roles.list", {
      summary: "The members of sudo and of every custom role",
      role: "owner",
      kind: "read",
      input: z.object({}),
      run: () => roles.list(),
    }),
    operation("roles.add", {
      summary: "Gives users a role",
      role: "owner",
      kind: "write",
      input: membership,
      run({ role, userIds }) {
        requireFree(role);
        for (const user of userIds) requireNoOwner(access, user);
        return userIds.filter((user) => roles.add(role, user));
      },
    }),
    operation("roles.remove", {
      summary: "Takes a role from users",
      role: "owner",
      kind: "write",
      input: membership,
      run({ role, userIds }) {
        requireFree(role);
        return userIds.filter((user) => roles.remove(role, user));
      },
    }),
  ];
}

function ruleOperations({ access, roles, rules, rooms, registry, clock }: AccessParts): Operation[] {
  function whoIs(given: string): string {
    const who = isUser(given) ? given : fold(given);
    requireNoOwner(access, who);
    const known = [...new Set([...DERIVED_ROLES, "sudo", ...roles.list().map((each) => each.role)])];
    if (userId.safeParse(who).success || known.includes(who)) return who;
    const choices = known.filter((name) => name !== "owner").join(", ");
    throw new Refusal("not_found", `${given} is neither a user id nor a role. The roles are: ${choices}.`);
  }

  function expiryOf(duration: string | undefined): number | null {
    if (duration === undefined) return null;
    const ms = parseDuration(duration);
    if (ms && ms <= LONGEST_MS) return clock.now() + ms;
    throw new Refusal("invalid", `${duration} is not a time above zero and within ten years, such as 30m or 7d.`);
  }

  return [
    operation("rules.list", {
      summary: "The rules in force",
      role: "owner",
      kind: "read",
      input: z.object({}),
      run: () => rules.list(),
    }),
    operation("rules.add", {
      summary: "Allows or denies a command, a tag or a module",
      role: "owner",
      kind: "write",
      input: z.object({
        effect: z.enum(["allow", "deny"]),
        who: id,
        roomId: id.optional(),
        target: id,
        duration: id.optional(),
      }),
      run({ effect, roomId, duration, ...given }) {
        if (roomId !== undefined) requireJoined(rooms, roomId);
        const who = whoIs(given.who);
        const { target, commands, namesake } = resolveTarget(registry, given.target);
        const draft = { ...target, effect, who, roomId: roomId ?? "", expiresAt: expiryOf(duration) };
        const closed = commands
          .filter(
            ({ module, command }) => effect === "allow" && !canOpen(draft, moduleFacts(module), commandFacts(command)),
          )
          .map((found) => registry.wordFor(found));
        if (target.kind === "command" && closed.length === commands.length)
          throw new Refusal("forbidden", `${target.name} is for owners only, and cannot be opened to ${who}.`);
        return { ...rules.put(draft), namesake, closed };
      },
    }),
    operation("rules.remove", {
      summary: "Removes rules: all of those given, or none",
      role: "owner",
      kind: "write",
      input: z.object({ ids: z.array(z.number().int()).min(1).max(100) }),
      run: ({ ids }) =>
        [...new Set(ids)].map((number) => {
          const rule = rules.remove(number);
          if (!rule) throw new Refusal("not_found", `There is no rule ${number}, so nothing was removed.`);
          return rule;
        }),
    }),
  ];
}

function explanation({ access, permits, registry, rooms }: AccessParts): Operation {
  return operation("access.explain", {
    summary: "A user's roles in a room, and why they may or may not use something there",
    role: "everyone",
    kind: "read",
    input: z.object({ userId, roomId: id, target: id.optional() }),
    run({ userId: sender, roomId, target }, actor) {
      if (sender !== actor.userId || roomId !== actor.roomId) requireSudo(access, actor);
      requireJoined(rooms, roomId);
      const who = { sender, roomId };
      const { commands = [], module } = target === undefined ? {} : resolveTarget(registry, target);
      const barrier = (kind: "dialog" | "listen"): Rule | undefined => {
        const verdict = module && permits.to(who, module, { kind });
        return verdict?.reason === "rule" && !verdict.allowed ? verdict.rule : undefined;
      };
      return {
        roles: [...access.person(sender, roomId).roles],
        commands: commands.map((found) => ({
          name: registry.wordFor(found),
          verdict: permits.toRun(who, found.module, found.command),
        })),
        barriers: module && { interaction: barrier("dialog"), listening: barrier("listen") },
      };
    },
  });
}

function roomOperations({ access, permits, registry, rooms, roomSettings, homeserver }: AccessParts): Operation[] {
  function requireReach(actor: Actor, roomId: string): void {
    if (roomId !== actor.roomId) requireSudo(access, actor);
    requireJoined(rooms, roomId);
  }

  return [
    operation("rooms.senderOf", {
      summary: "Who sent a message",
      role: "everyone",
      kind: "read",
      input: z.object({ roomId: id, eventId: id }),
      async run({ roomId, eventId }, actor) {
        requireReach(actor, roomId);
        const event = await homeserver.getEvent(roomId, eventId);
        if (!event) throw new Refusal("not_found", "That message cannot be read; give its sender's id.");
        return event.sender;
      },
    }),
    operation("rooms.options", {
      summary: "A room's prefix, and how it treats refusals",
      role: "everyone",
      kind: "read",
      input: z.object({ roomId: id }),
      run({ roomId }, actor) {
        requireReach(actor, roomId);
        return roomSettings.of(roomId);
      },
    }),
    operation("rooms.setPrefix", {
      summary: "Sets a room's prefix, for those who may run the prefix command there",
      role: "everyone",
      kind: "write",
      input: z.object({ roomId: id, prefix: prefix.nullable() }),
      run({ roomId, prefix }, actor) {
        const found = registry.command("prefix");
        if (!found?.module.builtin) requireSudo(access, actor);
        else if (!permits.toRun({ sender: actor.userId, roomId }, found.module, found.command).allowed)
          throw new Refusal("forbidden", "You may not set that room's prefix.");
        requireJoined(rooms, roomId);
        return roomSettings.set(roomId, "prefix", prefix);
      },
    }),
    operation("rooms.setRefusals", {
      summary: "Makes a room's refusals silent or explained",
      role: "owner",
      kind: "write",
      input: z.object({ roomId: id, refusals: z.enum(["silent", "explained"]) }),
      run({ roomId, refusals }) {
        requireJoined(rooms, roomId);
        return roomSettings.set(roomId, "refusals", refusals);
      },
    }),
  ];
}

function requireNoOwner(access: Access, who: string): void {
  if (who === "owner" || access.isOwner(who))
    throw new Refusal("invalid", `Owners may always do everything, so no role or rule applies to ${who}.`);
}

function requireSudo(access: Access, { userId }: Actor): void {
  if (!access.allows(["sudo"], userId, ""))
    throw new Refusal("forbidden", "Only an owner or a sudo user may do this for another user or room.");
}
