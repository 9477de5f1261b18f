import * as z from "zod";
import { within } from "../../base/async.ts";
import type { Homeserver } from "../../matrix/homeserver.ts";
import type { Rooms } from "../../matrix/rooms.ts";
import { type HostCall, hostCall } from "../../sandbox/host-calls.ts";
import { matrixId } from "../messages/answers.ts";

const LONGEST_NAME = 80;
const MOST_KEPT = 5000;
// The id will do in place of a name, so an answer is not held up for long.
const LONGEST_WAIT_MS = 3000;

/** A member's name as one short line. Anyone may take any name, so one that could pass for an id gives way to theirs. */
function shownName(userId: string, displayName: unknown): string {
  if (typeof displayName !== "string") return userId;
  const visible = displayName.replace(/[\u200B\u200E\u200F\u202A-\u202E\u2060-\u2069]/g, "");
  const line = visible.replace(/[\s\p{Cc}]+/gu, " ").trim();
  return line === "" || /@\S+:\S/.test(line) ? userId : [...line].slice(0, LONGEST_NAME).join("");
}

/** `utils.displayName`. The sync holds only some of a room's members, so the homeserver is asked. */
export function displayNameCall({ rooms, homeserver }: { rooms: Rooms; homeserver: Homeserver }): HostCall {
  const known = new Map<string, Map<string, Promise<string>>>();
  let lookups = 0;
  rooms.onMembersChanged.push((roomId) => known.delete(roomId));

  function nameOf(roomId: string, userId: string): Promise<string> {
    const earlier = known.get(roomId)?.get(userId);
    if (earlier) return earlier;
    if (++lookups % MOST_KEPT === 0) known.clear();
    const ofRoom = known.get(roomId) ?? new Map<string, Promise<string>>();
    const name = homeserver.getState(roomId, "m.room.member", userId).then(
      (member) => shownName(userId, member?.displayname),
      () => {
        ofRoom.delete(userId);
        return userId;
      },
    );
    known.set(roomId, ofRoom.set(userId, name));
    return name;
  }

  return hostCall(
    "rooms.displayName",
    z.object({ userId: matrixId }),
    ({ userId }, { context, steps }) =>
      context
        ? steps.fetch(
            "displayName",
            async () => (await within(LONGEST_WAIT_MS, nameOf(context.roomId, userId))) ?? userId,
          )
        : userId,
    { isRead: true },
  );
}
