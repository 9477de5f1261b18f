import type { RoomEvent } from "../homeserver.ts";

/** An event as the homeserver sends it, which is how the machine takes it. */
export function toWire({ id, type, sender, content, timestamp }: RoomEvent): string {
  return JSON.stringify({ event_id: id, type, sender, content, origin_server_ts: timestamp });
}

/** Base64 as Matrix writes it. */
export function unpadded(bytes: Buffer): string {
  return bytes.toString("base64").replace(/=+$/, "");
}
