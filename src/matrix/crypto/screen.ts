import type { Content, RoomEvent, RoomUpdate } from "../homeserver.ts";

export const ENCRYPTED = "m.room.encrypted";
const RELATION = "m.relates_to";

/** Clients send these in the clear in encrypted rooms too: the server must read them to do its part. */
export function isNeverEncrypted(type: string): boolean {
  return type === "m.reaction" || type === "m.room.redaction";
}

export function isCiphertext({ type, stateKey }: RoomEvent): boolean {
  return type === ENCRYPTED && stateKey === undefined;
}

/** Whether an event, as it came from the server, is acceptable in an encrypted room. */
export function suitsEncryptedRoom(event: RoomEvent): boolean {
  if (event.stateKey === undefined) return isCiphertext(event) || isNeverEncrypted(event.type);
  // State events are not encrypted, so a cleartext message must not get through by having a state key.
  return event.type !== "m.room.message" && event.type !== "m.sticker";
}

/**
 * Drops the unencrypted messages that came after the room turned encryption on, since any server on the way could have
 * forged them.
 */
export function withoutCleartext(update: RoomUpdate, before: { isJoined: boolean; isEncrypted: boolean }): RoomUpdate {
  const { state, events } = update;
  const start = events.findIndex(turnsEncryptionOn);
  // After a gap, `state` repeats changes that are also in `events`. For those, their position in `events` says when
  // encryption began.
  const isPlaced = ({ id }: RoomEvent): boolean => before.isJoined && events.some((event) => event.id === id);
  const wasEncrypted = before.isEncrypted || state.some((event) => turnsEncryptionOn(event) && !isPlaced(event));
  if (!wasEncrypted && start < 0) return update;
  const isKept = (event: RoomEvent, at: number): boolean => (!wasEncrypted && at < start) || suitsEncryptedRoom(event);
  // matrix-js-sdk sends a verification in the clear even here. Comparing the emoji exposes a forged one.
  const verification = events.filter((event, at) => !isKept(event, at) && isVerification(event));
  return { ...update, events: events.filter(isKept), ...(verification.length > 0 && { verification }) };
}

export function isVerification({ type, content }: RoomEvent): boolean {
  return type.startsWith("m.key.verification.") || content.msgtype === "m.key.verification.request";
}

/**
 * The event with its decrypted type and content. Undefined if the payload claims a type that only the server can vouch
 * for, such as a redaction or a membership.
 */
export function withPayload(
  event: RoomEvent,
  { type, content }: { type: string; content: Content },
): RoomEvent | undefined {
  if (/^m\.(room|space)\./.test(type) && type !== "m.room.message") return undefined;
  const relation = content[RELATION] ?? event.content[RELATION];
  return { ...event, type, content: relation === undefined ? content : { ...content, [RELATION]: relation } };
}

function turnsEncryptionOn({ type, stateKey }: RoomEvent): boolean {
  return type === "m.room.encryption" && stateKey === "";
}
