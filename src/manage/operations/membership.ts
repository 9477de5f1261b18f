import * as z from "zod";
import { Refusal } from "../../base/errors.ts";
import type { Invitations } from "../../dispatch/invitations.ts";
import type { Homeserver } from "../../matrix/homeserver.ts";
import { serverOf } from "../../matrix/id-parts.ts";
import type { Rooms } from "../../matrix/rooms.ts";
import type { Upgrades } from "../../matrix/upgrades.ts";
import { type Operation, operation } from "../operation.ts";
import { ask, roomNamed } from "./room-names.ts";

export function membershipOperations(parts: {
  rooms: Rooms;
  invitations: Invitations;
  upgrades: Upgrades;
  homeserver: Homeserver;
}): Operation[] {
  const { rooms, invitations, upgrades, homeserver } = parts;
  return [
    operation("rooms.list", {
      summary: "The rooms that the bot is in",
      role: "sudo",
      kind: "read",
      input: z.object({}),
      run: () => rooms.list().map((room) => ({ ...room, successor: upgrades.successorOf(room.roomId) })),
    }),
    operation("rooms.invitations", {
      summary: "The invitations that the bot has neither accepted nor rejected",
      role: "owner",
      kind: "read",
      input: z.object({}),
      run: () => invitations.list(),
    }),
    operation("rooms.join", {
      summary: "Joins a room by its id, its alias or a link, or accepts an invitation",
      role: "owner",
      kind: "task",
      input: z.object({ room: z.string().trim().max(1000) }),
      run: async ({ room: given }) => {
        const room = roomNamed(given);
        const named = new URLSearchParams(given.split("?")[1]).getAll("via");
        const via = [invitations.inviterOf(room), room].flatMap((id) => (id?.includes(":") ? serverOf(id) : []));
        await ask(`${room} could not be joined`, homeserver.join(room, [...new Set([...named, ...via])]));
      },
    }),
    operation("rooms.leave", {
      summary: "Leaves a room, or rejects an invitation",
      role: "owner",
      kind: "task",
      input: z.object({ roomId: z.string().max(255) }),
      run: async ({ roomId: room }) => {
        const roomId = room.startsWith("#") ? await ask(`${room} was not found`, homeserver.resolveAlias(room)) : room;
        if (!rooms.isJoined(roomId) && invitations.inviterOf(roomId) === undefined)
          throw new Refusal("not_found", `The bot is neither in ${room} nor invited to it.`);
        await ask(`${room} could not be left`, homeserver.leave(roomId));
        return { roomId };
      },
    }),
  ];
}
