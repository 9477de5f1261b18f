// The bot's own rooms and profile.
import { call } from "../host.ts";
import type { NewRoom, Profile } from "./protocol.ts";

/** The ids of the rooms that the bot is in. Needs `read:rooms` and `send:any-room`. */
export function joinedRooms(): Promise<string[]> {
  return call("rooms.joined", {});
}

/** The id of the room that an address such as `#tea:example.org` names, if any. Needs `read:rooms`. */
export function resolveAlias(alias: string): Promise<string | undefined> {
  return call("rooms.resolveAlias", { alias });
}

/** Creates a room with the bot as its admin, and resolves to its id. Needs `manage:rooms`. */
export function createRoom(room: NewRoom = {}): Promise<string> {
  return call("rooms.create", room);
}

/** Joins a room by its id or address, and resolves to its id. `via` are servers in it. Needs `manage:rooms`. */
export function joinRoom(room: string, { via = [] }: { via?: readonly string[] } = {}): Promise<string> {
  return call("rooms.join", { room, via: [...via] });
}

/** Leaves a room, once what is queued for it has been sent. Needs `manage:rooms`. */
export function leaveRoom(roomId: string): Promise<void> {
  return call("rooms.leave", { roomId });
}

/** Invites a user, unless they are invited or in the room already. Needs `invite`. */
export function invite(roomId: string, userId: string): Promise<void> {
  return call("rooms.invite", { roomId, userId });
}

/** Changes the bot's name, its avatar or both. Needs `manage:profile`. */
export function setProfile({ name, avatar }: Profile): Promise<void> {
  return call("account.setProfile", { name, avatar });
}
