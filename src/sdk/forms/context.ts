import { type Answerable, deliver, send } from "../answer.ts";
import { currentRun } from "../context.ts";
import { Html, type Text } from "../html.ts";
import { type Mx, mx } from "../mx.ts";
import type { MessageOptions } from "../types.ts";

/** Whom a form is with, and where. It can be given to `utils.answer` as `event`, and to another form's `start`. */
export interface FormContext extends Answerable {
  readonly mx: Mx;
  /** Sends a message, and resolves to its id. */
  reply(text: Text, options?: MessageOptions): Promise<string>;
}

export function contextOf({ roomId, sender, threadId, id, messageId }: Answerable): FormContext {
  const event = { roomId, sender, threadId, messageId: id ?? messageId };
  return { ...event, mx, reply: (text, options) => deliver(text, { ...options, event }) };
}

/** Whether a hook returned something to say, as opposed to nothing or the id of what it has sent itself. */
export function isText(reply: unknown): reply is Text {
  if (typeof reply !== "string") return reply instanceof Html;
  return reply.trim() !== "" && !currentRun().answerIds.has(reply);
}

export async function tell(event: Answerable, reply: unknown, mentions?: string[]): Promise<void> {
  if (isText(reply)) await send(reply, { event, mentions }, false);
}
