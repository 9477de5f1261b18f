import { type MessageEvent, type Mx, utils } from "keymoji";
import type { Turn } from "./completion.ts";

const LONGEST_CHAIN = 10;
const LONGEST_THREAD = 50;

/**
 * The messages that lead up to one, oldest first: its thread, the chain of its replies, and the `nearby` latest messages
 * of the room that are newer than `since`. They are read afresh, so that edits count and what was deleted is gone.
 */
export async function leadUpTo(message: MessageEvent, nearby: number, since: number): Promise<MessageEvent[]> {
  const { roomId, id, threadId } = message;
  const root = threadId === undefined ? undefined : await utils.getEvent(roomId, threadId);
  const found = root ? [...(await leadUpTo(root, nearby, since)), root] : [];
  const limit = threadId ? LONGEST_THREAD : nearby;
  const earlier = limit > 0 ? await utils.history(roomId, { limit, before: id, thread: threadId }) : [];
  found.push(...earlier.filter((each) => each.threadId === threadId && (threadId || each.timestamp > since)));

  let replied = await utils.repliedTo(message);
  for (let links = 0; replied && links < LONGEST_CHAIN; links++) {
    if (found.some((each) => each.id === replied?.id)) break;
    found.unshift(replied);
    replied = await utils.repliedTo(replied);
  }
  return found.sort((a, b) => a.timestamp - b.timestamp);
}

export function isCommand({ body }: MessageEvent, { prefix }: Mx): boolean {
  return body.startsWith(prefix) && /^ ?\p{L}/u.test(body.slice(prefix.length));
}

/** What a user said. Undefined for notices and other commands, unless the question points at them. */
export async function turnOf(
  mx: Mx,
  message: MessageEvent,
  question: MessageEvent,
  isDirect: boolean,
): Promise<Turn<string> | undefined> {
  const { id, sender, body, content } = message;
  const said = isCommand(message, mx) ? /^ ?ask\b(.*)/is.exec(body.slice(mx.prefix.length))?.[1] : body;
  const isPointedAt = [question.id, question.replyToId, question.threadId].includes(id);
  if (!isPointedAt && (said === undefined || content.msgtype === "m.notice")) return undefined;
  const name = isDirect ? "" : `${await utils.displayName(sender)}: `;
  return { role: "user", content: name + (said || body).trim() };
}

/** A message's picture as a `data:` address, small enough for any model. */
export async function pictureIn(message: MessageEvent): Promise<string> {
  const { data } = await utils.download(message);
  const small = await utils.convertImage(data, { width: 1024, height: 1024, fit: "scale-down", format: "jpeg" });
  return `data:image/jpeg;base64,${Buffer.from(small.data).toString("base64")}`;
}
