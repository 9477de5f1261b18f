// What a room is like, and changing that.
import type { ContentOf } from "../event-contents.ts";
import { fromBase64 } from "../globals/base64.ts";
import { call } from "../host.ts";
import type { Member, PowerAction, PowerCheck, Profile, RoomInfo } from "./protocol.ts";

/** A room's name, topic, avatar and addresses. Needs `read:rooms`. */
export function getRoom(roomId: string): Promise<RoomInfo> {
  return call("rooms.info", { roomId });
}

/** The users who have joined a room. Needs `read:rooms`. */
export function members(roomId: string): Promise<Member[]> {
  return call("rooms.members", { roomId });
}

/** A user's power level in a room. Needs `read:rooms`. */
export function powerLevel(roomId: string, userId: string): Promise<number> {
  return call("rooms.powerLevel", { roomId, userId });
}

/** Whether the room lets a user do something, perhaps to another user. Needs `read:rooms`. */
export function checkPower(
  roomId: string,
  userId: string,
  action: PowerAction,
  targetId?: string,
): Promise<PowerCheck> {
  return call("rooms.checkPower", { roomId, userId, action, targetId });
}

/** The picture that `getProfile` names, if there is one. Needs `read:rooms`. */
export async function downloadAvatar(userId: string): Promise<{ data: Uint8Array; mimeType: string } | undefined> {
  const found = await call("rooms.avatar", { userId });
  return found && { data: fromBase64(found.base64), mimeType: found.mimeType };
}

/** The content of one state event, or undefined if the room has none. Needs `read:rooms`. */
export function getState<Type extends string>(
  roomId: string,
  type: Type,
  stateKey = "",
): Promise<ContentOf<Type> | undefined> {
  return call("rooms.state", { roomId, type, stateKey }) as Promise<ContentOf<Type> | undefined>;
}

/** The content of all state events of a type, by their state keys. Needs `read:rooms`. */
export function allState<Type extends string>(roomId: string, type: Type): Promise<Record<string, ContentOf<Type>>> {
  return call("rooms.allState", { roomId, type }) as Promise<Record<string, ContentOf<Type>>>;
}

/** A user's name and avatar: in the room being handled if they are in it, and else their public ones. Needs `read:rooms`. */
export function getProfile(userId: string): Promise<Profile> {
  return call("rooms.profile", { userId });
}

/** Replaces a state event's content. Needs `state:<type>`, and the power to in the room. */
export function setState<Type extends string>(
  roomId: string,
  type: Type,
  content: ContentOf<Type>,
  stateKey = "",
): Promise<void> {
  return call("rooms.setState", { roomId, type, stateKey, content });
}

/** Gives a user a power level below the bot's, and no higher than an owner's. Needs `state:m.room.power_levels`. */
export function setPowerLevel(roomId: string, userId: string, level: number): Promise<void> {
  return call("rooms.setPowerLevel", { roomId, userId, level });
}
