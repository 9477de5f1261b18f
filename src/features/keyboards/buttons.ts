import { randomUUID } from "node:crypto";
import { Priority } from "../../matrix/queue/fair-order.ts";
import type { Outbox } from "../../matrix/queue/outbox.ts";
import { type Post, redactionSlot } from "../../matrix/queue/post.ts";
import type { Reaction, Reactions } from "./reactions.ts";
import type { LiveKeyboard } from "./table.ts";

const BUTTON_SLOT = "button ";

export const isButtonSlot = (slot: string | undefined): boolean => slot?.startsWith(BUTTON_SLOT) === true;
const buttonSlot = (messageId: string, key: string): string => `${BUTTON_SLOT}${messageId} ${key}`;

export function keysOf(keyboard: Pick<LiveKeyboard, "spec"> | undefined): string[] {
  return keyboard?.spec.rows.flat().map(({ emoji }) => emoji) ?? [];
}

/** Keeps the account's reactions on a message equal to its keyboard, with as few writes as can be. */
export class Buttons {
  constructor(
    private readonly reactions: Reactions,
    private readonly outbox: Outbox,
    private readonly post: Post,
    private readonly userId: string,
  ) {}

  /** Queues the buttons that are neither there nor on their way. */
  show(keyboard: LiveKeyboard, keys: string[] = keysOf(keyboard)): void {
    const { messageId, roomId, module, spec } = keyboard;
    const own = this.reactions.by(messageId, this.userId);
    for (const key of keys) {
      const standing = own.find((reaction) => reaction.key === key);
      const slot = buttonSlot(messageId, key);
      if (standing) this.adopt(standing);
      else if (!this.outbox.holds(slot)) {
        this.post.react(
          { id: randomUUID(), roomId, module, origin: spec.origin, priority: Priority.button, slot },
          messageId,
          key,
        );
      }
    }
  }

  /** Takes away the buttons of `old` that are not in `keep`. */
  hide(old: LiveKeyboard, keep: string[]): void {
    this.cancel(old, keep);
    for (const reaction of this.reactions.by(old.messageId, this.userId)) {
      if (reaction.isButton && !keep.includes(reaction.key)) this.remove(reaction, old.spec.origin);
    }
  }

  /** Drops the buttons that are still queued. */
  cancel(old: LiveKeyboard, keep: string[] = []): void {
    for (const key of keysOf(old)) if (!keep.includes(key)) this.outbox.cancel(buttonSlot(old.messageId, key));
  }

  /** Lets a reaction of the account's own serve as the button, whoever made it. */
  adopt(reaction: Omit<Reaction, "isButton">): void {
    this.reactions.add({ ...reaction, isButton: 1 });
    this.outbox.cancel(buttonSlot(reaction.messageId, reaction.key));
    this.outbox.cancel(redactionSlot(reaction.eventId));
  }

  remove({ roomId, eventId }: Pick<Reaction, "roomId" | "eventId">, origin: string): void {
    this.post.redact({ id: randomUUID(), roomId, origin }, eventId);
  }
}
