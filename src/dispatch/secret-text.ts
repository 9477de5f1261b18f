// Tells, from the text alone, which typed commands may hold a setting's value, and so a secret.
import { distance } from "fastest-levenshtein";
import type { RoomSettings } from "../features/access/room-settings.ts";
import type { Rooms } from "../matrix/rooms.ts";
import type { Registry } from "../registry/registry.ts";
import type { EventData } from "../sdk/protocol.ts";
import { SETTINGS_COMMAND } from "./builtin-commands.ts";
import { type CommandText, hasSameLetters, readCommand } from "./command-text.ts";

const SPELT_OUT = ["conf", "config", "configure"];
// What may come before the module, to choose a room.
const ROOM_WORD = /^(?:(?:--|[—–])here|!\S+)\s+/i;
const LONE_BAR = /(?<=\s)\|(?=\s)/;
// More pieces than pipeline parsing ever looks at, but few enough that a message full of bars cannot block the bot.
const MOST_PIECES = 1000;

/** Whether the arguments of `.cfg` go on past a module and a key. */
export function givesValue(args: string): boolean {
  return /\S\s+\S+\s+\S|[=:]./.test(args);
}

/** Whether this is no command, but was meant as a `.cfg` that gives one of the installed modules a value. */
export function isMistypedSetting({ word, args }: CommandText, registry: Registry): boolean {
  const typed = word.slice(0, 20).toLowerCase();
  const isNear =
    distance(typed, SETTINGS_COMMAND) <= 1 || hasSameLetters(typed, SETTINGS_COMMAND) || SPELT_OUT.includes(typed);
  if (!isNear || registry.holderOf(word) || !givesValue(args)) return false;
  const [, quoted, bare] = /^["“„']([^"“”']+)|^(\S+)/.exec(args.replace(ROOM_WORD, "")) ?? [];
  return registry.module(quoted ?? bare ?? "") !== undefined;
}

/**
 * Whether a past message is a command of a built-in module. This is judged by the text alone, since the bot may no
 * longer have a record of how the message was routed.
 */
export function callsBuiltin(
  { roomId, body, content }: EventData,
  parts: { userId: string; isPersonal: boolean; registry: Registry; roomSettings: RoomSettings; rooms: Rooms },
): boolean {
  const { userId, isPersonal, registry, roomSettings } = parts;
  const { prefix, defaultPrefix } = roomSettings.of(roomId);
  return [body, ...body.split(LONE_BAR, MOST_PIECES).slice(1)].some((text) =>
    [prefix, defaultPrefix].some((start) => {
      const typed = readCommand(text, content, {
        prefix: start,
        userId,
        isPersonal,
        displayName: parts.rooms.ownName(roomId),
      });
      return typed && (registry.holderOf(typed.word)?.builtin || isMistypedSetting(typed, registry));
    }),
  );
}
