import { POLL } from "../room-events.ts";
import { sendEvent } from "./messages.ts";

const TEXT = "org.matrix.msc1767.text";
const MOST_ANSWERS = 20;

export interface PollOptions {
  question: string;
  answers: readonly string[];
  /** How many answers each user may choose. The default is 1. */
  maxChoices?: number;
  /** Clients show the results only when the poll has ended. */
  hidesResults?: boolean;
  /** The thread to start it in, such as `event.threadId`. */
  threadId?: string | undefined;
}

/** Starts a poll that clients draw and count themselves, and resolves to its id. Needs `send:events`. */
export async function startPoll(roomId: string, options: PollOptions): Promise<string> {
  const { question, answers, maxChoices = 1, hidesResults, threadId } = options;
  if (answers.length < 1 || answers.length > MOST_ANSWERS)
    throw new RangeError(`A poll has from 1 to ${MOST_ANSWERS} answers, and not ${answers.length}`);
  if (!Number.isInteger(maxChoices) || maxChoices < 1) throw new RangeError("maxChoices must be a whole number from 1");
  return sendEvent(roomId, `${POLL}.start`, {
    [TEXT]: [question, ...answers.map((answer, index) => `${index + 1}. ${answer}`)].join("\n"),
    ...(threadId && { "m.relates_to": { rel_type: "m.thread", event_id: threadId } }),
    [`${POLL}.start`]: {
      kind: `${POLL}.${hidesResults ? "undisclosed" : "disclosed"}`,
      max_selections: maxChoices,
      question: { [TEXT]: question },
      answers: answers.map((answer, index) => ({ id: String(index), [TEXT]: answer })),
    },
  });
}

/** Ends a poll that the module started. `text` is for clients that cannot show polls. */
export async function endPoll(roomId: string, pollId: string, text = "The poll has ended."): Promise<void> {
  const relation = { rel_type: "m.reference", event_id: pollId };
  await sendEvent(roomId, `${POLL}.end`, { "m.relates_to": relation, [TEXT]: text, [`${POLL}.end`]: {} });
}
