import type { MessageKind } from "../../sdk/answer-spec.ts";
import type { Content } from "../homeserver.ts";
import type { Rendered } from "./render.ts";

// An event is at most 65,536 bytes with its envelope, and encryption makes the content a third larger.
const LARGEST_PLAIN = 63_000;
const LARGEST_ENCRYPTED = 46_000;

export const STICKER = "m.sticker";
export const MESSAGE = "m.room.message";

export interface Placing {
  threadId?: string | undefined;
  replyToId?: string | undefined;
}

/** How a message presents itself. */
export interface Voice {
  /** The user ids to ping, or "@room". */
  mentions?: string[] | undefined;
  kind?: MessageKind | undefined;
}

/** Push rules mute a notice before they look at its mentions, so a message that pings is a text. */
export function kindOf({ kind, mentions = [] }: Voice): MessageKind {
  return kind ?? (mentions.length > 0 ? "text" : "notice");
}

/** A message's own content. With media, the text is its caption. */
export function messageContent({ body, html }: Rendered, media: Content | undefined, voice: Voice = {}): Content {
  const content: Content = media ? { ...media } : { msgtype: `m.${kindOf(voice)}` };
  content.body = (body || String(media?.filename ?? "")).toWellFormed();
  if (html) Object.assign(content, { format: "org.matrix.custom.html", formatted_body: html.toWellFormed() });
  // With this key present, even empty, clients stop looking for names and "@room" in the text.
  content["m.mentions"] = mentionsContent(voice.mentions ?? []);
  return content;
}

function mentionsContent(mentions: string[]): Content {
  const users = mentions.filter((mention) => mention !== "@room");
  const mentioned: Content = {};
  if (users.length > 0) mentioned.user_ids = users;
  if (mentions.includes("@room")) mentioned.room = true;
  return mentioned;
}

/** The voice of a message that has been sent. */
export function voiceOf(content: Content): Voice & { mentions: string[] } {
  const { user_ids: users, room } = Object(content["m.mentions"]) as Content;
  const mentions = [...(Array.isArray(users) ? users.map(String) : []), ...(room === true ? ["@room"] : [])];
  return { mentions, kind: (["text", "emote"] as const).find((kind) => content.msgtype === `m.${kind}`) };
}

export function placed(content: Content, { threadId, replyToId }: Placing): Content {
  const target = replyToId ?? threadId;
  if (target === undefined) return content;
  const thread = threadId && { rel_type: "m.thread", event_id: threadId, is_falling_back: replyToId === undefined };
  return { "m.relates_to": { "m.in_reply_to": { event_id: target }, ...thread }, ...content };
}

/** An edit, which notifies only `pings`. Its outer text is only for clients that cannot show edits, so it is kept short. */
export function editContent(messageId: string, content: Content, pings: string[] = []): Content {
  const { format: _format, formatted_body: _html, ...outer } = content;
  return {
    ...outer,
    body: `* ${String(content.body).slice(0, 2000).toWellFormed()}`,
    "m.mentions": mentionsContent(pings),
    "m.new_content": content,
    "m.relates_to": { rel_type: "m.replace", event_id: messageId },
  };
}

/** The keys of a message that describe its file, if it has one. */
export function mediaOf(content: Content): Content | undefined {
  const { msgtype, url, file, info, filename, body } = content;
  return url === undefined && file === undefined ? undefined : { msgtype, url, file, info, filename: filename ?? body };
}

export function isSendable(content: Content, isEncrypted: boolean): boolean {
  return Buffer.byteLength(JSON.stringify(content)) <= (isEncrypted ? LARGEST_ENCRYPTED : LARGEST_PLAIN);
}
