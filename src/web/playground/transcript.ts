import type { PlaygroundMessage } from "../../manage/types/playground.ts";
import { relationOf } from "../../matrix/content/incoming.ts";
import { MESSAGE, mediaOf, STICKER } from "../../matrix/content/outgoing.ts";
import type { Content, RoomEvent } from "../../matrix/homeserver.ts";
import { type Chip, chipsByMessage } from "../../testing/chips.ts";
import type { LocalHomeserver } from "../../testing/local-homeserver.ts";

type Speaker = PlaygroundMessage["from"];

export const USERS = { owner: "@owner:playground", guest: "@guest:playground", bot: "@keymoji:playground" } as const;

const MOST_MESSAGES = 200;
const MOST_CHARACTERS = 2_000_000;
const LARGEST_PICTURE = 256 * 1024;
// SVG is left out, as it can hold scripts.
const SAFE_PICTURE = /^image\/(?:png|jpeg|gif|webp)$/;

interface Standing {
  event: RoomEvent;
  edit?: Content;
}

function speakerOf(userId: string): Speaker {
  return userId === USERS.owner ? "owner" : userId === USERS.guest ? "guest" : "bot";
}

/** The latest messages as a client would show them, oldest first. */
export function transcriptOf(server: LocalHomeserver): PlaygroundMessage[] {
  const messages: PlaygroundMessage[] = [];
  const chips = chipsByMessage(server.events);
  let room = MOST_CHARACTERS;
  for (const standing of standingMessages(server).slice(-MOST_MESSAGES).reverse()) {
    const message = show(standing, chips.get(standing.event.id) ?? [], server);
    room -= message.body.length + (message.html?.length ?? 0) + (message.file?.dataUrl?.length ?? 0);
    if (room < 0) break;
    messages.push(message);
  }
  return messages.reverse();
}

function standingMessages(server: LocalHomeserver): Standing[] {
  const byId = new Map<string, Standing>();
  for (const event of server.events) {
    if (server.isRedacted(event.id)) continue;
    const { replaces } = relationOf(event.content);
    if (replaces !== undefined) {
      const original = byId.get(replaces);
      if (original?.event.sender === event.sender) original.edit = Object(event.content["m.new_content"]) as Content;
    } else if (event.type === MESSAGE || event.type === STICKER) byId.set(event.id, { event });
  }
  return [...byId.values()];
}

function show({ event, edit }: Standing, chips: Chip[], server: LocalHomeserver): PlaygroundMessage {
  const content = edit ?? event.content;
  const from = speakerOf(event.sender);
  return {
    id: event.id,
    from,
    body: String(content.body ?? ""),
    html: from === "bot" && typeof content.formatted_body === "string" ? content.formatted_body : undefined,
    file: fileIn(content, server),
    replyToId: relationOf(event.content).replyToId,
    edited: edit !== undefined,
    reactions: chips.map(({ key, senders }) => ({ key, from: senders.map(speakerOf) })),
  };
}

function fileIn(content: Content, { files }: LocalHomeserver): PlaygroundMessage["file"] {
  const media = mediaOf(content);
  if (!media) return undefined;
  const file = files.get(String(media.url));
  const isShown = file && SAFE_PICTURE.test(file.mimeType) && file.bytes.length <= LARGEST_PICTURE;
  return {
    name: String(media.filename),
    kind: String(media.msgtype ?? "sticker").replace(/^m\./, ""),
    dataUrl: isShown ? `data:${file.mimeType};base64,${Buffer.from(file.bytes).toString("base64")}` : undefined,
  };
}
