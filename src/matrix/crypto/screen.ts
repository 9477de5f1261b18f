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

/** Whether an event, as it came from the server, has a place in an encrypted room. */
export function suitsEncryptedRoom(event: RoomEvent): boolean {
  if (event.stateKey === undefined) return isCiphertext(event) || isNeverEncrypted(event.type);
  // A state key must not carry a message past the check.
  return event.type !== "m.room.message" && event.type !== "m.sticker";
}

/** The update without the cleartext that came once the room was encrypted, which anyone on the way could have made. */
export function withoutCleartext(update: RoomUpdate, before: { isJoined: boolean; isEncrypted: boolean }): RoomUpdate {
  const { state, events } = update;
  const start = events.findIndex(turnsEncryptionOn);
  // After a gap, the state repeats changes that the events put in their place.
  const isPlaced = ({ id }: RoomEvent): boolean => before.isJoined && events.some((event) => event.id === id);
  const wasEncrypted = before.isEncrypted || state.some((event) => turnsEncryptionOn(event) && !isPlaced(event));
  if (!wasEncrypted && start < 0) return update;
  return {
    ...update,
    events: events.filter((event, at) => (!wasEncrypted && at < start) || suitsEncryptedRoom(event)),
  };
}

/** The event that a payload stands for. Undefined if it poses as one that only the server can vouch for. */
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
