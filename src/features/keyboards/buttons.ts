import { randomUUID } from "node:crypto";
import { Priority } from "../../matrix/queue/fair-order.ts";
import type { Outbox } from "../../matrix/queue/outbox.ts";
import { type Envelope, type Post, redactionSlot } from "../../matrix/queue/post.ts";
import type { Rooms } from "../../matrix/rooms.ts";
import type { Reaction, Reactions } from "./reactions.ts";
import { type Button, buttonForKey, chipsOf } from "./spec.ts";
import type { LiveKeyboard } from "./table.ts";

const BUTTON_SLOT = "button ";
// Each costs a write, so the reactions of a poll in a large room are left where they are.
const MOST_TAPS_TIDIED = 50;

type Keyed = Pick<LiveKeyboard, "spec"> | undefined;

export const isButtonSlot = (slot: string | undefined): boolean => slot?.startsWith(BUTTON_SLOT) === true;
const buttonSlot = (messageId: string, key: string): string => `${BUTTON_SLOT}${messageId} ${key}`;

/** Every key that can be pressed. */
export const keysOf = (keyboard: Keyed): string[] => keyboard?.spec.rows.flat().map(({ emoji }) => emoji) ?? [];

/** The keys that are shown as the account's own reactions. */
export const chipKeysOf = (keyboard: Keyed): string[] => chipsOf(keyboard?.spec.rows ?? []).map(({ emoji }) => emoji);

export interface ButtonParts {
  outbox: Outbox;
  post: Post;
  rooms: Rooms;
  userId: string;
}

/** Keeps the account's reactions on a message equal to its keyboard, with as few writes as can be. */
export class Buttons {
  constructor(
    private readonly reactions: Reactions,
    private readonly parts: ButtonParts,
  ) {}

  /** Queues the buttons that are neither there nor on their way. */
  show(keyboard: LiveKeyboard, onlyKey?: string): void {
    const own = this.reactions.by(keyboard.messageId, this.parts.userId);
    for (const button of chipsOf(keyboard.spec.rows)) {
      if (onlyKey !== undefined && button.emoji !== onlyKey) continue;
      const standing = own.find((reaction) => reaction.key === button.emoji);
      if (standing) this.adopt(standing);
      else this.#add(keyboard, button);
    }
  }

  /** Takes every button away and adds it again, since a new reaction can only be put behind the others. */
  rearrange(keyboard: LiveKeyboard): void {
    this.cancel(keyboard);
    for (const reaction of this.reactions.by(keyboard.messageId, this.parts.userId)) {
      if (!reaction.isButton) continue;
      this.parts.outbox.cancel(redactionSlot(reaction.eventId));
      this.remove(reaction, keyboard.spec.origin, { priority: Priority.button });
    }
    for (const button of chipsOf(keyboard.spec.rows)) this.#add(keyboard, button);
  }

  /** Takes away the buttons of `old` that are not in `keep`, and people's taps on them. */
  hide(old: LiveKeyboard, keep: string[], notBefore: (key: string) => number | undefined = () => undefined): void {
    const { rooms, userId } = this.parts;
    this.cancel(old, keep);
    const gone = this.reactions.on(old.messageId).filter(({ key }) => !keep.includes(key));
    const buttons = gone.filter(({ isButton }) => isButton);
    const isTap = ({ key, isButton }: Reaction): boolean => {
      const meant = buttonForKey(old.spec.rows, key)?.emoji;
      return !isButton && (meant === undefined ? buttons.some((button) => button.key === key) : !keep.includes(meant));
    };
    const taps = gone.filter(isTap);
    const tidiesTaps = taps.length > 0 && taps.length <= MOST_TAPS_TIDIED && rooms.mayRedact(old.roomId, userId);
    for (const reaction of tidiesTaps ? [...buttons, ...taps] : buttons)
      this.remove(reaction, old.spec.origin, { notBefore: notBefore(reaction.key) });
  }

  /** Takes away someone's tap on a button that is itself waiting to be taken away, as it would keep the chip alive. */
  hideStrayTap({ eventId, roomId, messageId, sender, key }: Omit<Reaction, "isButton">): void {
    const { outbox, rooms, userId } = this.parts;
    const isGoing = (own: Reaction): boolean => own.key === key && outbox.holds(redactionSlot(own.eventId));
    if (this.reactions.by(messageId, userId).some(isGoing) && rooms.mayRedact(roomId, userId))
      this.remove({ roomId, eventId }, sender);
  }

  /** Drops the buttons that are still queued. */
  cancel(old: LiveKeyboard, keep: string[] = []): void {
    for (const key of keysOf(old)) if (!keep.includes(key)) this.parts.outbox.cancel(buttonSlot(old.messageId, key));
  }

  /** Lets a reaction of the account's own serve as the button, whoever made it. */
  adopt(reaction: Omit<Reaction, "isButton">): void {
    this.reactions.add({ ...reaction, isButton: 1 });
    this.parts.outbox.cancel(buttonSlot(reaction.messageId, reaction.key));
    this.parts.outbox.cancel(redactionSlot(reaction.eventId));
  }

  remove(
    { roomId, eventId }: Pick<Reaction, "roomId" | "eventId">,
    origin: string,
    when: Pick<Envelope, "priority" | "notBefore"> = {},
  ): void {
    this.parts.post.redact({ id: randomUUID(), roomId, origin, ...when }, eventId);
  }

  #add({ messageId, roomId, module, spec: { origin } }: LiveKeyboard, { emoji, chip }: Button): void {
    const { outbox, post } = this.parts;
    const slot = buttonSlot(messageId, emoji);
    const priority = chip === "spare" ? Priority.spareButton : Priority.button;
    const queued = outbox.inSlot(slot);
    if (queued && queued.priority <= priority) return;
    // A button that was spare on the last screen may be needed on this one. Its id stays, as it may be on its way.
    if (queued) outbox.add({ ...queued, priority });
    else post.react({ id: randomUUID(), roomId, module, origin, priority, slot }, messageId, emoji);
  }
}
