// Reads joins, leaves, reactions and votes out of the raw events that carry them.
import { call } from "./host.ts";
import { identity } from "./mx.ts";
import type { RoomEvent } from "./types.ts";

/** Someone who has come into a room. */
export interface Join {
  userId: string;
  name: string | undefined;
}

/** Someone who was in a room, and no longer is. */
export interface Leave {
  userId: string;
  name: string | undefined;
  how: "left" | "kicked" | "banned";
  reason: string | undefined;
}

export interface Reaction {
  key: string;
  /** The message that it is on. */
  messageId: string;
}

/** A vote in a native poll that the module started. A user's later vote replaces their earlier one. */
export interface Vote {
  pollId: string;
  /** The chosen answers, counted from 0. Empty when the vote is taken back. */
  answers: number[];
}

// Clients know polls only by the names that they have had while they were proposed.
export const POLL = "org.matrix.msc3381.poll";

const textIn = (holder: unknown, key: string): string | undefined => {
  const value: unknown = Object(holder)[key];
  return typeof value === "string" && value !== "" ? value : undefined;
};

export function joinIn({ stateKey: userId, content, prevContent }: RoomEvent): Join | undefined {
  // A change of name or avatar is a "join" too, which follows a "join".
  const isNew = content.membership === "join" && prevContent?.membership !== "join";
  return isNew && userId && userId !== identity.userId ? { userId, name: textIn(content, "displayname") } : undefined;
}

export function leaveIn({ stateKey: userId, sender, content, prevContent }: RoomEvent): Leave | undefined {
  if (!userId || prevContent?.membership !== "join" || content.membership === "join") return undefined;
  const how = content.membership === "ban" ? "banned" : sender === userId ? "left" : "kicked";
  return { userId, name: textIn(prevContent, "displayname"), how, reason: textIn(content, "reason") };
}

export function reactionIn({ content }: RoomEvent): Reaction | undefined {
  const [key, messageId] = ["key", "event_id"].map((name) => textIn(content["m.relates_to"], name));
  return key !== undefined && messageId !== undefined ? { key, messageId } : undefined;
}

/** Counts a vote as clients do: not after the poll's end, as none if it names an unknown answer, and only its first choices. */
export async function voteIn({ roomId, content, timestamp }: RoomEvent): Promise<Vote | undefined> {
  const pollId = textIn(content["m.relates_to"], "event_id");
  const chosen: unknown = Object(content[`${POLL}.response`]).answers;
  if (pollId === undefined || pollId.length > 255 || !Array.isArray(chosen)) return undefined;
  const poll = await call("rooms.poll", { roomId, pollId });
  if (!poll || timestamp > (poll.endedAt ?? timestamp)) return undefined;
  const answers = [...new Set(chosen.slice(0, poll.maxChoices).map((id) => poll.answerIds.indexOf(id)))];
  return { pollId, answers: answers.includes(-1) ? [] : answers };
}
