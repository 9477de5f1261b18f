import { toEvent } from "../events.ts";
import { fromBase64 } from "../globals/base64.ts";
import { call } from "../host.ts";
import { Html, html, type Text, toRich } from "../html.ts";
import type { MessageEvent, RoomEvent } from "../types.ts";
import type { BroadcastResult } from "./protocol.ts";

/** A message's file. Give it to `utils.answer` as `media` to send it again. */
export interface DownloadedFile {
  data: Uint8Array;
  name: string;
  /** As its sender gave it. */
  mimeType: string;
}

/** The message that this one replies to, as it reads now. Undefined if there is none that modules may read. */
export async function repliedTo({ roomId, id, replyToId }: RoomEvent): Promise<MessageEvent | undefined> {
  const found = replyToId === undefined ? undefined : await call("rooms.repliedTo", { roomId, eventId: id });
  return found && toEvent(found);
}

/** The file of a message that the module may read, decrypted. */
export async function download({ roomId, id }: Pick<RoomEvent, "roomId" | "id">): Promise<DownloadedFile> {
  const { base64, ...described } = await call("rooms.download", { roomId, eventId: id });
  return { ...described, data: fromBase64(base64) };
}

/** A room's latest messages, oldest first: 50 unless told, and 500 at most. Needs `read:history`. */
export async function history(roomId: string, { limit = 50 }: { limit?: number } = {}): Promise<MessageEvent[]> {
  return (await call("rooms.history", { roomId, limit })).map(toEvent);
}

/** Sends one message to each room, and resolves to a result for each. Needs `send:any-room`. */
export function broadcast(roomIds: readonly string[], text: Text): Promise<BroadcastResult[]> {
  return call("messages.broadcast", { roomIds: [...roomIds], text: toRich(text) });
}

/** Turns Markdown into markup. HTML in it stays text. */
export async function markdown(source: string): Promise<Html> {
  return new Html(await call("messages.markdown", { source }));
}

/** A user's pill. It pings them only if the answer also lists them in `mentions`. */
export function mention(userId: string, name: string = userId): Html {
  return html`<a href="https://matrix.to/#/${encodeURIComponent(userId)}">${name}</a>`;
}
