import { type Answerable, deliver, isReply, send, withoutCard } from "../answer.ts";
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

export function contextOf(who: Answerable): FormContext {
  const { roomId, sender, threadId, id, messageId } = who;
  const reply: FormContext["reply"] = (text, options) => deliver(text, { ...options, event: withoutCard(who) });
  return { roomId, sender, threadId, messageId: id ?? messageId, mx, reply };
}

export async function tell(event: Answerable, reply: unknown, mentions?: string[]): Promise<void> {
  if (isReply(reply)) await send(reply, { event: withoutCard(event), mentions }, false);
}
