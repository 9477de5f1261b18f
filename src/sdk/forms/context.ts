import { type Answerable, deliver, isReply, send } from "../answer.ts";
import type { Text } from "../html.ts";
import { mx } from "../mx.ts";
import type { Mx } from "../mx-types.ts";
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

export async function tell(event: Answerable, reply: unknown, mentions?: string[]): Promise<void> {
  if (isReply(reply)) await send(reply, { event, mentions }, false);
}
