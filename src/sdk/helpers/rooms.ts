import { call } from "../host.ts";

// The homeserver shows a notice for 30 seconds.
const TYPING_RENEWAL_MS = 25_000;

/** Whether the room has at most two members, the bot's account among them. */
export function isDirect(roomId: string): Promise<boolean> {
  return call("rooms.isDirect", { roomId });
}

/** Whether the room is encrypted. */
export function isEncrypted(roomId: string): Promise<boolean> {
  return call("rooms.isEncrypted", { roomId });
}

/** Whether the bot is in the room. A timer that sets itself again should ask, since it outlasts the bot's leaving. */
export function isJoined(roomId: string): Promise<boolean> {
  return call("rooms.isJoined", { roomId });
}

/** The room that has replaced this one by upgrades, or else the same id. */
export function currentRoom(roomId: string): Promise<string> {
  return call("rooms.current", { roomId });
}

/** A user's name in the room being handled, or their id if they have none there. Two users may have the same name. */
export function displayName(userId: string): Promise<string> {
  return call("rooms.displayName", { userId });
}

/** Shows the bot as typing while `work` runs, and resolves to its result. */
export async function typing<T>(roomId: string, work: () => T | Promise<T>): Promise<T> {
  const show = (isTyping: boolean): Promise<void> => call("rooms.typing", { roomId, isTyping });
  await show(true);
  const renewal = setInterval(() => show(true), TYPING_RENEWAL_MS);
  try {
    return await work();
  } finally {
    clearInterval(renewal);
    await show(false);
  }
}

/** The ids of the room's pinned messages. */
export function pins(roomId: string): Promise<string[]> {
  return call("rooms.pins", { roomId });
}

/** Pins a message, where the bot has the power to. */
export function pin(roomId: string, eventId: string): Promise<void> {
  return call("rooms.pin", { roomId, eventId, isPinned: true });
}

/** Takes a message off the room's pins. */
export function unpin(roomId: string, eventId: string): Promise<void> {
  return call("rooms.pin", { roomId, eventId, isPinned: false });
}

/** Removes an event that the module sent; with `moderate`, that of anyone but an owner or the bot. */
export function redact(roomId: string, eventId: string, reason?: string): Promise<void> {
  return call("rooms.redact", { roomId, eventId, reason });
}

/** Removes a user from the room, unless they are an owner. Needs `moderate`. */
export function kick(roomId: string, userId: string, reason?: string): Promise<void> {
  return call("rooms.membership", { roomId, userId, reason, change: "kick" });
}

/** Removes a user and keeps them out, unless they are an owner. Needs `moderate`. */
export function ban(roomId: string, userId: string, reason?: string): Promise<void> {
  return call("rooms.membership", { roomId, userId, reason, change: "ban" });
}

/** Lifts a ban. Needs `moderate`. */
export function unban(roomId: string, userId: string, reason?: string): Promise<void> {
  return call("rooms.membership", { roomId, userId, reason, change: "unban" });
}

/** Lowers a user's power until they cannot speak, nor react unless `mayReact`. Spares owners. Needs `moderate`. */
export function mute(roomId: string, userId: string, { mayReact }: { mayReact?: boolean } = {}): Promise<void> {
  return call("rooms.mute", { roomId, userId, isMuted: true, mayReact });
}

/** Gives a muted user back the power that they had. Needs `moderate`. */
export function unmute(roomId: string, userId: string): Promise<void> {
  return call("rooms.mute", { roomId, userId, isMuted: false });
}
