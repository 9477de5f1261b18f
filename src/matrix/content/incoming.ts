import * as z from "zod";
import type { EventData } from "../../sdk/protocol.ts";
import type { Content, RoomEvent } from "../homeserver.ts";

const lenient = <S extends z.ZodType>(schema: S) => schema.optional().catch(undefined);

const relationSchema = z.compile(
  z.object({
    rel_type: lenient(z.string()),
    event_id: lenient(z.string()),
    key: lenient(z.string()),
    is_falling_back: lenient(z.boolean()),
    "m.in_reply_to": lenient(z.object({ event_id: z.string() })),
  }),
);

export interface Relation {
  threadId?: string | undefined;
  replyToId?: string | undefined;
  /** The message that this one edits. */
  replaces?: string | undefined;
  annotates?: { eventId: string; key: string } | undefined;
}

export function relationOf(content: Content): Relation {
  const given = content["m.relates_to"];
  const relation = given === undefined ? undefined : relationSchema.safeParse(given).data;
  if (!relation) return {};
  const { rel_type: kind, event_id: eventId, key } = relation;
  // A message in a thread carries a fallback reply relation for clients without threads. That is not a real reply.
  const isFallback = kind === "m.thread" && relation.is_falling_back === true;
  return {
    threadId: kind === "m.thread" ? eventId : undefined,
    replyToId: isFallback ? undefined : relation["m.in_reply_to"]?.event_id,
    replaces: kind === "m.replace" ? eventId : undefined,
    annotates: kind === "m.annotation" && eventId !== undefined && key !== undefined ? { eventId, key } : undefined,
  };
}

/** An event as modules see it. */
export function toEventData({
  id,
  roomId,
  sender,
  type,
  timestamp,
  stateKey,
  redacts,
  prevContent,
  content: raw,
}: RoomEvent): EventData {
  const { threadId, replyToId } = relationOf(raw);
  const quoted = replyToId !== undefined || threadId !== undefined;
  // A bridge may put the sender's name before a reply's quotation, or after it.
  const unnamed = withoutProfile(raw);
  const unquoted = quoted ? withoutQuotation(unnamed) : unnamed;
  const spoken = quoted && unnamed.body === raw.body ? withoutProfile(unquoted) : unquoted;
  const content = redacts === undefined ? spoken : { ...spoken, redacts };
  const body = typeof content.body === "string" ? content.body : "";
  return { id, roomId, sender, type, timestamp, stateKey, prevContent, threadId, replyToId, content, body, args: "" };
}

/** Older clients repeat the replied-to message at the start of a reply. It may hold what a module must not see. */
function withoutQuotation(content: Content): Content {
  const { body, formatted_body: html } = content;
  const stripped = { ...content };
  if (typeof body === "string" && /^> (\* )?<(@|[^<>\n]{1,255}>\s)/.test(body))
    stripped.body = body.replace(/^(>.*(\r?\n|$))+(\r?\n)?/, "");
  if (typeof html === "string" && html.startsWith("<mx-reply>")) {
    stripped.formatted_body = html.slice(html.lastIndexOf("</mx-reply>") + 1).replace(/^\/mx-reply>/, "");
  }
  return stripped;
}

/** A message that is sent under another profile than its account's may start with that name, for older clients. */
function withoutProfile(content: Content): Content {
  const profile = content["m.per_message_profile"] ?? content["com.beeper.per_message_profile"];
  if (profile === undefined) return content;
  const { displayname, has_fallback: hasFallback } = Object(profile) as Content;
  const { body, formatted_body: html } = content;
  const name = `${displayname}: `;
  if (hasFallback !== true || typeof body !== "string" || !body.startsWith(name)) return content;
  const stripped: Content = { ...content, body: body.slice(name.length) };
  if (typeof html === "string")
    stripped.formatted_body = html.replace(
      /<strong\s+data-mx-profile-fallback[^<>]{0,20}>[^<]{0,2000}<\/strong\s*>/,
      "",
    );
  return stripped;
}

/** What the sender typed: a message's text, or a file's caption. A file's name is not that. */
export function typedText({ content, body }: EventData): string | undefined {
  if (content.msgtype === "m.text") return body;
  const hasFile = content.url !== undefined || content.file !== undefined;
  return hasFile && typeof content.filename === "string" && content.filename !== body ? body : undefined;
}
