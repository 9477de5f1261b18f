import * as z from "zod";
import { matrixId } from "../features/messages/answers.ts";
import type { Rooms } from "../matrix/rooms.ts";
import { type HostCall, hostCall } from "../sandbox/host-calls.ts";
import { textAddressedTo } from "./command-text.ts";

// No event is larger.
const LONGEST = 65_536;

const message = z.object({
  roomId: matrixId,
  body: z.string().max(LONGEST),
  markup: z.string().max(LONGEST).optional(),
});

/** `filters.mention`, which knows a mention by the same spellings as a command does. */
export function mentionCall({
  rooms,
  userId,
  isPersonal,
}: {
  rooms: Rooms;
  userId: string;
  isPersonal: boolean;
}): HostCall {
  return hostCall(
    "messages.addressed",
    message,
    ({ roomId, body, markup }, run) => {
      run.requireRoom(roomId, undefined);
      const addressing = { prefix: "", userId, isPersonal, displayName: rooms.ownName(roomId) };
      return run.steps.read("addressed", () => textAddressedTo(body, { formatted_body: markup }, addressing));
    },
    { isRead: true },
  );
}
