import * as z from "zod";
import { PlainError } from "../../base/errors.ts";
import { unlessRefused } from "../../matrix/client/answers.ts";
import type { Content } from "../../matrix/homeserver.ts";
import { levelFor, levelOf as levelIn } from "../../matrix/power.ts";
import { withRetries } from "../../matrix/retry.ts";
import { bulkyCalls, type HostCall, hostCall } from "../../sandbox/host-calls.ts";
import type { Run } from "../../sandbox/run.ts";
import type { PowerAction, PowerCheck, Profile, RoomInfo } from "../../sdk/helpers/protocol.ts";
import { POWER_LEVELS } from "../../sdk/permissions.ts";
import { matrixId } from "../messages/answers.ts";
import { type ActingParts, eventType, inRoom, MEMBER, ofUser, userId } from "./parts.ts";

const MOST_BYTES = 4 * 2 ** 20;
// Each may make the homeserver ask another server, whose name the module chooses.
const MOST_REMOTE_LOOKUPS = 100;

const OUTRANKING: PowerAction[] = ["kick", "ban", "unban", "mute"];

const powerQuestion = ofUser.extend({
  action: z.enum(["speak", "react", "invite", "redact", "kick", "ban", "unban", "mute"]),
  targetId: userId.optional(),
});

const textOf = (value: unknown): string | undefined => (typeof value === "string" && value !== "" ? value : undefined);

/** What `read:rooms` shows. */
export function lookupCalls({ config, homeserver, rooms, access, userId: bot }: ActingParts): HostCall[] {
  const remoteLookups = new WeakMap<object, number>();

  function look<T>(run: Run, roomId: string | undefined, ask: () => Promise<T>): Promise<T> {
    run.requirePermission("read:rooms", "look at rooms and users");
    if (roomId !== undefined) {
      run.requireRoom(roomId, undefined);
      if (!rooms.isJoined(roomId)) throw new PlainError(`The bot is not in the room ${roomId}.`);
    }
    return run.steps.fetch("look", async () => bounded(await withRetries(ask, run.signal)), "outside");
  }

  function countRemote({ tally }: Run): void {
    const count = (remoteLookups.get(tally) ?? 0) + 1;
    remoteLookups.set(tally, count);
    if (count > MOST_REMOTE_LOOKUPS)
      throw new PlainError(
        `A handler may look up at most ${MOST_REMOTE_LOOKUPS} addresses and users from outside its room.`,
      );
  }

  const levelOf = (roomId: string, user: string): number =>
    Math.min(rooms.levelOf(roomId, user), Number.MAX_SAFE_INTEGER);

  async function infoOf(roomId: string): Promise<RoomInfo> {
    const [name, topic, avatar, addresses] = await Promise.all(
      ["name", "topic", "avatar", "canonical_alias"].map((type) => homeserver.getState(roomId, `m.room.${type}`, "")),
    );
    const aliases = [addresses?.alias, addresses?.alt_aliases].flat().flatMap((alias) => textOf(alias) ?? []);
    const isEncrypted = rooms.encryption(roomId) !== undefined;
    return {
      roomId,
      name: textOf(name?.name),
      topic: textOf(topic?.topic),
      avatar: textOf(avatar?.url),
      aliases,
      isEncrypted,
    };
  }

  async function allOfType(roomId: string, type: string): Promise<Record<string, Content>> {
    const events = (await homeserver.getAllState(roomId)).filter((event) => event.type === type);
    return Object.fromEntries(events.map(({ stateKey = "", content }) => [stateKey, content]));
  }

  async function profileOf(user: string, run: Run): Promise<Profile> {
    const member = run.context && (await homeserver.getState(run.context.roomId, MEMBER, user));
    if (member?.membership === "join") return { name: textOf(member.displayname), avatar: textOf(member.avatar_url) };
    countRemote(run);
    return homeserver.profileOf(user);
  }

  async function checkPower({
    roomId,
    userId: user,
    action,
    targetId,
  }: z.output<typeof powerQuestion>): Promise<PowerCheck> {
    const [levels, member] = await Promise.all([
      homeserver.getState(roomId, POWER_LEVELS, ""),
      homeserver.getState(roomId, MEMBER, user),
    ]);
    const power = rooms.powerWith(roomId, levels);
    const level = levelIn(power, user);
    const toOutrank = targetId !== undefined && OUTRANKING.includes(action) ? levelIn(power, targetId) : -Infinity;
    const needed = Math.max(levelFor(power, action), toOutrank + 1);
    return {
      isAllowed: member?.membership === "join" && level >= needed && level > toOutrank,
      level: Math.min(level, Number.MAX_SAFE_INTEGER),
      needed: Math.min(needed, Number.MAX_SAFE_INTEGER),
      isProtected: targetId !== undefined && access.isOwner(targetId),
    };
  }

  async function avatarOf(user: string, run: Run): Promise<{ base64: string; mimeType: string } | undefined> {
    // It could otherwise fetch any mxc address, by first making that the bot's avatar.
    if (user === bot && run.caller.permissions.includes("manage:profile"))
      throw new PlainError("A module that may change the bot's avatar cannot download it.");
    const { avatar } = await profileOf(user, run);
    if (avatar === undefined) return undefined;
    const bytes = Buffer.from(await homeserver.download({ url: avatar }, config.limits.upload));
    return {
      base64: bytes.toString("base64"),
      mimeType: (await import("magic-bytes.js")).filetypemime(bytes.subarray(0, 100))[0] ?? "application/octet-stream",
    };
  }

  async function resolve(alias: string, run: Run): Promise<string | undefined> {
    countRemote(run);
    return unlessRefused(homeserver.resolveAlias(alias));
  }

  const calls = [
    hostCall("rooms.info", inRoom, ({ roomId }, run) => look(run, roomId, () => infoOf(roomId))),
    hostCall("rooms.members", inRoom, ({ roomId }, run) =>
      look(run, roomId, async () =>
        (await homeserver.joinedMembers(roomId)).map((member) => ({
          ...member,
          level: levelOf(roomId, member.userId),
        })),
      ),
    ),
    hostCall("rooms.powerLevel", ofUser, ({ roomId, userId: user }, run) =>
      look(run, roomId, async () => levelOf(roomId, user)),
    ),
    hostCall("rooms.checkPower", powerQuestion, (question, run) =>
      look(run, question.roomId, () => checkPower(question)),
    ),
    hostCall("rooms.avatar", z.object({ userId }), ({ userId: user }, run) => {
      run.requirePermission("read:rooms", "look at rooms and users");
      return run.steps.fetch("avatar", () => withRetries(() => avatarOf(user, run), run.signal), "outside");
    }),
    hostCall("rooms.state", inRoom.extend({ type: eventType, stateKey: z.string().max(255) }), (given, run) =>
      look(run, given.roomId, () => homeserver.getState(given.roomId, given.type, given.stateKey)),
    ),
    hostCall("rooms.allState", inRoom.extend({ type: eventType }), ({ roomId, type }, run) =>
      look(run, roomId, () => allOfType(roomId, type)),
    ),
    hostCall("rooms.joined", z.object({}), (_, run) => {
      run.requirePermission("send:any-room", "list the bot's rooms");
      return look(run, undefined, async () => rooms.list().map(({ roomId }) => roomId));
    }),
    hostCall(
      "rooms.resolveAlias",
      z.object({ alias: matrixId.regex(/^#[^:\s]+:\S+$/, 'must be an address, such as "#tea:example.org"') }),
      ({ alias }, run) => look(run, undefined, () => resolve(alias, run)),
    ),
    hostCall("rooms.profile", z.object({ userId }), ({ userId: user }, run) =>
      look(run, undefined, () => profileOf(user, run)),
    ),
  ];
  return bulkyCalls(
    { atOnce: 4 },
    calls.map((call) => ({ ...call, isRead: true })),
  );
}

function bounded<T>(found: T): T {
  if ((JSON.stringify(found)?.length ?? 0) <= MOST_BYTES) return found;
  throw new PlainError("That is more than 4 MiB of a room's state; ask for single members or state keys instead.");
}
