import * as z from "zod";
import { Locks } from "../../base/async.ts";
import { PlainError } from "../../base/errors.ts";
import { defaultLevel, levelOf, levelToSpeak, type PowerState } from "../../matrix/power.ts";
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

/** Changing one user's power level, which is also how they are muted. */
export function powerCalls(parts: ActingParts): HostCall[] {
  const { config, homeserver, rooms, access, userId: bot } = parts;
  // A room's levels are one event, which is read, changed and written back.
  const locks = new Locks();

  async function ownersIn(roomId: string): Promise<string[]> {
    const owners = config.owners.filter((owner) => owner !== bot);
    const members = await Promise.all(owners.map((owner) => homeserver.getState(roomId, MEMBER, owner)));
    return owners.filter((_, at) => ["join", "invite"].includes(String(members[at]?.membership)));
  }

  /** `choose` gives the user's new level, from their present one. */
  function change(
    { roomId, userId }: z.output<typeof ofUser>,
    run: Run,
    choose: (level: number, power: PowerState) => number,
  ): Promise<void> {
    if (access.isOwner(userId))
      throw new PlainError(`${userId} is an owner or the bot itself, so no module may change their power.`);
    const attempt = async (): Promise<void> => {
      const levels = await homeserver.getState(roomId, POWER_LEVELS, "");
      if (!levels) throw new PlainError("The room has no power levels to change.");
      const power = rooms.powerWith(roomId, levels);
      const before = levelOf(power, userId);
      const level = choose(before, power);
      if (level === before) return;
      const highest = level > before ? highestGrantable(power, bot, await ownersIn(roomId)) : level;
      if (level > highest)
        throw new PlainError(
          `No module may give power over the bot or its owners; in this room it may give at most ${highest}.`,
        );
      const { [userId]: _replaced, ...others } = Object(levels.users) as Record<string, unknown>;
      const users = level === defaultLevel(power) ? others : { ...others, [userId]: level };
      await homeserver.setState(roomId, POWER_LEVELS, "", { ...levels, users });
    };
    return run.steps.task("power", () => locks.during(roomId, () => withRetries(attempt, run.signal)), "outside");
  }

  return [
    hostCall("rooms.setPowerLevel", ofUser.extend({ level: z.int() }), (given, run) => {
      admit(parts, run, STATE_PREFIX + POWER_LEVELS, "change power levels", given.roomId);
      return change(given, run, () => given.level);
    }),
    hostCall("rooms.mute", ofUser.extend({ isMuted: z.boolean() }), (given, run) => {
      admit(parts, run, "moderate", "moderate", given.roomId);
      return change(given, run, (level, power) => {
        const isSilent = level < levelToSpeak(power);
        if (given.isMuted) return isSilent ? level : levelToSpeak(power) - 1;
        return isSilent ? Math.max(level, defaultLevel(power)) : level;
      });
    }),
  ];
}
