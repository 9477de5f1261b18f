import type { Rich } from "../../sdk/protocol.ts";
import { editContent, MESSAGE, messageContent, type Placing, placed, voiceOf } from "../content/outgoing.ts";
import { render } from "../content/render.ts";
import type { Content } from "../homeserver.ts";
import { toTxnId } from "../marker.ts";
import { Priority } from "./fair-order.ts";
import type { Outbox } from "./outbox.ts";

/** Who sends a write, and where. `id` makes its transaction id, so the same id is never sent twice. */
export interface Envelope {
  id: string;
  roomId: string;
  origin: string;
  module?: string | undefined;
  priority?: Priority;
  slot?: string;
  notBefore?: number | undefined;
}

export const editSlot = (messageId: string): string => `edit ${messageId}`;
export const redactionSlot = (eventId: string): string => `redact ${eventId}`;

/** Queues each kind of write, in the current transaction. */
export class Post {
  constructor(private readonly outbox: Outbox) {}

  /** Returns the transaction id. */
  event(
    { id, roomId, origin, module, priority = Priority.answer, slot, notBefore }: Envelope,
    type: string,
    content: Content,
  ): string {
    const txnId = toTxnId(id);
    this.outbox.add({ txnId, roomId, origin, priority, slot, module, notBefore, type, content });
    return txnId;
  }

  notice(envelope: Envelope, text: Rich, placing: Placing = {}): void {
    this.event(envelope, MESSAGE, placed(messageContent(render(text), undefined), placing));
  }

  /** Replaces any edit of the same message that is still waiting, and takes over its pings for those who are still named. */
  edit(envelope: Envelope, messageId: string, type: string, content: Content, pings: string[] = []): void {
    const slot = editSlot(messageId);
    const { mentions } = voiceOf(content);
    const replaced = mentions.length > pings.length ? this.outbox.inSlot(slot) : undefined;
    const due = new Set([...pings, ...(replaced ? voiceOf(replaced.content).mentions : [])]);
    const edit = editContent(
      messageId,
      content,
      mentions.filter((mention) => due.has(mention)),
    );
    this.event({ slot, ...envelope }, type, edit);
  }

  react(envelope: Envelope, eventId: string, key: string): void {
    this.event(envelope, "m.reaction", { "m.relates_to": { rel_type: "m.annotation", event_id: eventId, key } });
  }

  redact(envelope: Envelope, eventId: string): void {
    const slot = redactionSlot(eventId);
    if (!this.outbox.holds(slot))
      this.event({ priority: Priority.tidying, slot, ...envelope }, "m.room.redaction", { redacts: eventId });
  }
}
