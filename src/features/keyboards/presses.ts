import type { Press } from "../../jobs/tasks.ts";
import { relationOf } from "../../matrix/content/incoming.ts";
import type { RoomEvent } from "../../matrix/homeserver.ts";
import type { Outbox } from "../../matrix/queue/outbox.ts";
import { redactionSlot } from "../../matrix/queue/post.ts";
import type { EventData } from "../../sdk/protocol.ts";
import type { BarePresses } from "./bare-presses.ts";
import { chipKeysOf } from "./buttons.ts";
import type { Keyboards } from "./keyboards.ts";
import { buttonForKey, buttonForReply } from "./spec.ts";
import type { Keyboard } from "./table.ts";

/** Tells which events are presses. It must see every reaction and redaction, in the order of the room's timeline. */
export class PressReader {
  constructor(
    readonly bare: BarePresses,
    private readonly keyboards: Keyboards,
    private readonly outbox: Outbox,
    private readonly userId: string,
  ) {}

  /** `fromBot` is for what this bot sent, as opposed to a person using the same account. */
  observe(event: RoomEvent, fromBot: boolean): Press | undefined {
    if (!fromBot) this.bare.observe(event);
    const press = event.type === "m.reaction" ? this.#added(event, fromBot) : this.#removed(event, fromBot);
    const keyboard = press && this.keyboards.onMessage(press.messageId);
    if (!keyboard || this.keyboards.hadExpired(keyboard, event.ageMs)) return undefined;
    this.keyboards.notePress(keyboard);
    return press;
  }

  /** A reply to a keyboard's message that names one of its buttons. From one who may not press, it is only a message. */
  typed(
    { roomId, replyToId, ageMs }: EventData & Pick<RoomEvent, "ageMs">,
    text: string,
    mayPress: (keyboard: Keyboard) => boolean,
  ): Press | undefined {
    const keyboard = replyToId === undefined ? undefined : this.keyboards.table.behind(roomId, replyToId);
    if (!keyboard || this.keyboards.hadExpired(keyboard, ageMs) || !mayPress(keyboard)) return undefined;
    const button = buttonForReply(keyboard.spec.rows, text);
    if (button) this.keyboards.notePress(keyboard);
    return button && { messageId: keyboard.messageId, key: button.emoji, gesture: "text" };
  }

  #added(event: RoomEvent, fromBot: boolean): Press | undefined {
    const { id, roomId, sender, content } = event;
    const { table, reactions, buttons, taps } = this.keyboards;
    const { annotates } = relationOf(content);
    const keyboard = annotates && table.behind(roomId, annotates.eventId);
    if (annotates && !fromBot && !(keyboard && buttonForKey(keyboard.spec.rows, annotates.key)))
      buttons.hideStrayTap({ eventId: id, roomId, messageId: annotates.eventId, sender, key: annotates.key });
    if (!annotates || !keyboard) return undefined;
    const { messageId, spec } = keyboard;
    const reaction = { eventId: id, roomId, messageId, sender, key: annotates.key };
    const isOwn = sender === this.userId;
    // Another server may let the same reaction through twice.
    if (!isOwn && reactions.by(messageId, sender).some(({ key }) => key === reaction.key)) return undefined;
    // On the owner's own account, a tap that comes before its button makes the button.
    const isButton = isOwn && annotates.eventId === messageId && chipKeysOf(keyboard).includes(reaction.key);
    const isRepeat = (!fromBot && taps.note(keyboard, reaction.key, event)) || undefined;
    if (isButton) buttons.adopt(reaction);
    else reactions.add({ ...reaction, isButton: 0 });
    const button = fromBot ? undefined : buttonForKey(spec.rows, reaction.key);
    return button && { messageId, key: button.emoji, gesture: "add", reactionId: isButton ? undefined : id, isRepeat };
  }

  #removed(event: RoomEvent, fromBot: boolean): Press | undefined {
    const { roomId, sender, redacts: target } = event;
    if (target === undefined) return undefined;
    const { reactions, buttons, taps } = this.keyboards;
    const orphaned = this.keyboards.onMessage(target);
    if (orphaned?.roomId === roomId) this.keyboards.abandon(orphaned);
    const reaction = reactions.get(target);
    if (reaction?.roomId !== roomId) return undefined;
    const keyboard = this.keyboards.onMessage(reaction.messageId);
    // Without redact power the reaction stays, so the next tap arrives as its removal. A moderator's is no tap.
    const isTap = !fromBot && sender === reaction.sender;
    const isRepeat = (keyboard && isTap && taps.note(keyboard, reaction.key, event)) || undefined;
    reactions.delete(reaction);
    this.outbox.cancel(redactionSlot(target));
    if (!keyboard) return undefined;
    const { messageId, spec } = keyboard;
    // The bot's own removal can be of a button that a newer keyboard wants again.
    if (reaction.isButton && (spec.keepReactions || fromBot)) buttons.show(keyboard, reaction.key);
    const button = isTap ? buttonForKey(spec.rows, reaction.key) : undefined;
    return button && { messageId, key: button.emoji, gesture: "remove", isRepeat };
  }
}
