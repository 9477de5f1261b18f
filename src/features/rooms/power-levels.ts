import * as z from "zod";
import { Locks } from "../../base/async.ts";
import { PlainError } from "../../base/errors.ts";
import { defaultLevel, levelFor, levelOf, type PowerState } from "../../matrix/power.ts";
import { withRetries } from "../../matrix/retry.ts";
import { type HostCall, hostCall } from "../../sandbox/host-calls.ts";
import type { Run } from "../../sandbox/run.ts";
import { POWER_LEVELS, STATE_PREFIX } from "../../sdk/permissions.ts";
import { type ActingParts, admit, MEMBER, ofUser } from "./parts.ts";

/** The highest level that a module may raise anyone to. At an equal level, nobody can kick, ban or demote the other. */
export function highestGrantable(power: PowerState, bot: string, ownersInRoom: string[]): number {
  // The bot could not take back a level that equals its own.
  return Math.min(levelOf(power, bot) - 1, ...ownersInRoom.map((owner) => levelOf(power, owner)));
}

/** The level that silences a user. With `mayReact` reactions are opened to it, if the room lets everyone react. */
export function muted(level: number, power: PowerState, mayReact: boolean): { level: number; toReact?: number } {
  const [toSpeak, toReact] = [levelFor(power, "speak"), levelFor(power, "react")];
  if (!mayReact) return { level: Math.min(level, toSpeak - 1, toReact - 1) };
  // One who is silent already stays as they are, so that this lifts no stricter mute.
  if (level < toSpeak) return { level };
  const opens = toReact >= toSpeak && toReact <= defaultLevel(power);
  return { level: toSpeak - 1, ...(opens && { toReact: toSpeak - 1 }) };
}

/** Changing one user's power level, which is also how they are muted. */
export function powerCalls(parts: ActingParts): HostCall[] {
  const { config, store, homeserver, rooms, access, userId: bot } = parts;
  // A room's levels are one event, which is read, changed and written back.
  const locks = new Locks();

  async function ownersIn(roomId: string): Promise<string[]> {
    const owners = config.owners.filter((owner) => owner !== bot);
    const members = await Promise.all(owners.map((owner) => homeserver.getState(roomId, MEMBER, owner)));
    return owners.filter((_, at) => ["join", "invite"].includes(String(members[at]?.membership)));
  }

  /** `choose` gives the user's new level, from their present one, and perhaps a new level for reactions. */
  function change(
    { roomId, userId }: z.output<typeof ofUser>,
    run: Run,
    choose: (level: number, power: PowerState) => Promise<{ level: number; toReact?: number }>,
  ): Promise<void> {
    if (access.isOwner(userId))
      throw new PlainError(`${userId} is an owner or the bot itself, so no module may change their power.`);
    const attempt = async (): Promise<void> => {
      const levels = await homeserver.getState(roomId, POWER_LEVELS, "");
      if (!levels) throw new PlainError("The room has no power levels to change.");
      const power = rooms.powerWith(roomId, levels);
      const before = levelOf(power, userId);
      const { level, toReact } = await choose(before, power);
      if (level === before && toReact === undefined) return;
      const highest = level > before ? highestGrantable(power, bot, await ownersIn(roomId)) : level;
      if (level > highest)
        throw new PlainError(
          `No module may give power over the bot or its owners; in this room it may give at most ${highest}.`,
        );
      const { [userId]: _replaced, ...others } = Object(levels.users) as Record<string, unknown>;
      const users = level === defaultLevel(power) ? others : { ...others, [userId]: level };
      const events = toReact !== undefined && { events: { ...Object(levels.events), "m.reaction": toReact } };
      await homeserver.setState(roomId, POWER_LEVELS, "", { ...levels, users, ...events });
    };
    return run.steps.task("power", () => locks.during(roomId, () => withRetries(attempt, run.signal)), "outside");
  }

  async function unmuted(roomId: string, level: number, power: PowerState, earlier: unknown): Promise<number> {
    if (level >= levelFor(power, "speak")) return level;
    const restored =
      typeof earlier === "number" ? Math.min(earlier, highestGrantable(power, bot, await ownersIn(roomId))) : level;
    return Math.max(level, restored, defaultLevel(power));
  }

  return [
    hostCall("rooms.setPowerLevel", ofUser.extend({ level: z.int() }), (given, run) => {
      admit(parts, run, STATE_PREFIX + POWER_LEVELS, "change power levels", given.roomId);
      return change(given, run, async () => ({ level: given.level }));
    }),
    hostCall(
      "rooms.mute",
      ofUser.extend({ isMuted: z.boolean(), mayReact: z.boolean().default(false) }),
      async (given, run) => {
        const { roomId, userId, isMuted, mayReact } = given;
        admit(parts, run, "moderate", "moderate", roomId);
        const key = `level before mute ${roomId} ${userId}`;
        await change(given, run, async (level, power) => {
          const earlier = store.setting(key);
          if (!isMuted) return { level: await unmuted(roomId, level, power, earlier) };
          const isHeard = level >= levelFor(power, "speak");
          if (isHeard && (level > defaultLevel(power) || earlier !== undefined))
            await store.durably(() => store.setSetting(key, level));
          return muted(level, power, mayReact);
        });
        if (!isMuted && store.setting(key) !== undefined) await store.durably(() => store.setSetting(key, undefined));
      },
    ),
  ];
}
