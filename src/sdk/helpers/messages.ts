import { deliver, toMediaSpec } from "../answer.ts";
import { toEvent } from "../events.ts";
import { fromBase64 } from "../globals/base64.ts";
import { call } from "../host.ts";
import { fillTemplate, Html, html, type Text, toRich } from "../html.ts";
import { type Pill, pillsIn } from "../pills.ts";
import type { Media, MessageEvent, MessageOptions, RoomEvent } from "../types.ts";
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

/**
 * A room's latest messages, oldest first: 50 unless told, and 500 at most. For earlier ones, ask again with the id of the
 * oldest as `before`. With `thread`, the id of a thread's first message, only the later ones in it. Needs `read:history`.
 */
export async function history(
  roomId: string,
  { limit = 50, before, thread }: { limit?: number; before?: string | undefined; thread?: string | undefined } = {},
): Promise<MessageEvent[]> {
  return (await call("rooms.history", { roomId, limit, before, thread })).map(toEvent);
}

/**
 * An event by its id, a message as it reads now. Undefined if there is none that modules may read.
 * Any but the handled one, and what that replies or reacts to, needs `read:history`.
 */
export async function getEvent(roomId: string, eventId: string): Promise<MessageEvent | undefined> {
  const found = await call("rooms.event", { roomId, eventId });
  return found && toEvent(found);
}

/** Writes to a user's direct chat with the bot, which is opened if there is none. Needs `send:direct`. */
export async function sendDirect(
  userId: string,
  text: Text,
  options: MessageOptions = {},
): Promise<{ roomId: string; id: string }> {
  const roomId = await call("rooms.direct", { userId });
  return { roomId, id: await deliver(text, { ...options, event: { roomId, sender: userId } }) };
}

/** Sends an event of the module's own type, and resolves to its id. Needs `send:events`. */
export function sendEvent(roomId: string, type: string, content: Record<string, unknown>): Promise<string> {
  return call("rooms.send", { roomId, type, content });
}

/** Stores a file on the homeserver, unencrypted, and resolves to its `mxc://` address. Needs `upload`. */
export function upload(media: Media): Promise<string> {
  return call("account.upload", { media: toMediaSpec(media) });
}

/** Sends one message to each room, and resolves to a result for each. Needs `send:any-room`. */
export function broadcast(roomIds: readonly string[], text: Text): Promise<BroadcastResult[]> {
  return call("messages.broadcast", { roomIds: [...roomIds], text: toRich(text) });
}

/** Turns Markdown into markup. HTML in it stays text. `values` fill the `{name}` slots in its text, as for `this.t`. */
export async function markdown(source: string, values?: Record<string, unknown>): Promise<Html> {
  const markup = await call("messages.markdown", { source });
  // Slots inside a tag are left, since a value there could end its attribute.
  return new Html(
    values
      ? markup.replace(/(<[^>]*>)|[^<]+/g, (text, tag?: string) => tag ?? fillTemplate(text, values).toString())
      : markup,
  );
}

/** The pills of users and rooms in a command's arguments, each with its id and its place in `event.args`. */
export function pills(event: MessageEvent): Pill[] {
  return pillsIn(event);
}

/** Closes one of the module's keyboards from outside its callback. One that has closed already is left alone. */
export function closeKeyboard(roomId: string, messageId: string): Promise<void> {
  return call("keyboards.close", { roomId, messageId });
}

/** A user's pill. It pings them only if the answer also lists them in `mentions`. */
export function mention(userId: string, name: string = userId): Html {
  return html`<a href="https://matrix.to/#/${encodeURIComponent(userId)}">${name}</a>`;
}
