import { Refusal } from "../../base/errors.ts";
import { RequestFailure } from "../../matrix/homeserver.ts";
import type { Rooms } from "../../matrix/rooms.ts";
import { idInLink } from "../../sdk/pills.ts";

const ROOM = /^(![^\s/]{2,254}|#[^:\s]+:\S+)$/;

/** The id or the alias that someone has given, by itself or in a link. */
export function roomNamed(given: string): string {
  const room = idInLink(given) ?? given;
  if (ROOM.test(room)) return room;
  throw new Refusal("invalid", "Name the room by its id, as !abc:example.org, or its alias, as #tea:example.org.");
}

export function requireJoined(rooms: Rooms, roomId: string): void {
  if (!rooms.isJoined(roomId)) throw new Refusal("not_found", `The bot is not in ${roomId}; give a room's !id.`);
}

/** One attempt, since someone is waiting to hear how it went. */
export async function ask<T>(what: string, request: Promise<T>): Promise<T> {
  try {
    return await request;
  } catch (error) {
    if (!(error instanceof RequestFailure)) throw error;
    throw new Refusal(error.kind === "refused" ? "conflict" : "unavailable", `${what}: ${error.message}`);
  }
}
