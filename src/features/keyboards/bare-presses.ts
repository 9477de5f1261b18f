import type { Clock } from "../../base/clock.ts";
import type { Press } from "../../jobs/tasks.ts";
import { relationOf, typedText } from "../../matrix/content/incoming.ts";
import type { RoomEvent } from "../../matrix/homeserver.ts";
import type { EventData } from "../../sdk/protocol.ts";
import type { Keyboards } from "./keyboards.ts";
import { buttonForText } from "./spec.ts";
import type { Keyboard } from "./table.ts";

// Later than this after a keyboard was last used, a "2" is more likely to be about something else.
const ATTENTION_MS = 10 * 60_000;
const LONGEST_TEXT = 200;
const MOST_PLACES = 1000;

const placeOf = (roomId: string, threadId: string | undefined): string => `${roomId} ${threadId ?? ""}`;

/** Reads a message such as "2" or "next" as a press of its sender's own keyboard, when it can mean nothing else. */
export class BarePresses {
  /** The latest question that a person has asked, in each room and thread. */
  readonly #questions = new Map<string, { sender: string; at: number }>();

  constructor(
    private readonly keyboards: Keyboards,
    private readonly clock: Clock,
  ) {}

  observe({ roomId, sender, content, ageMs }: RoomEvent): void {
    if (content.msgtype !== "m.text" || typeof content.body !== "string" || !/[?？؟](?!\w)/.test(content.body)) return;
    const place = placeOf(roomId, relationOf(content).threadId);
    this.#questions.delete(place);
    this.#questions.set(place, { sender, at: this.clock.now() - ageMs });
    const [oldest = ""] = this.#questions.keys();
    if (this.#questions.size > MOST_PLACES) this.#questions.delete(oldest);
  }

  /** For a message that no command, dialog or waiting handler has taken. */
  read(event: EventData, sentAt: number, mayPress: (keyboard: Keyboard) => boolean): Press | undefined {
    const { keyboards, clock } = this;
    const text = typedText(event);
    if (text === undefined || text.length > LONGEST_TEXT || event.replyToId !== undefined) return undefined;
    const keyboard = keyboards.table.latestFor(event, sentAt - ATTENTION_MS);
    const button = keyboard && buttonForText(keyboard.spec.rows, text);
    if (!keyboard || !button || keyboards.hadExpired(keyboard, clock.now() - sentAt) || !mayPress(keyboard))
      return undefined;
    const question = this.#questions.get(placeOf(event.roomId, event.threadId));
    if (question && question.sender !== event.sender && question.at >= keyboard.usedAt && question.at <= sentAt)
      return undefined;
    keyboards.notePress(keyboard);
    return { messageId: keyboard.messageId, key: button.emoji, gesture: "text", isBare: true };
  }
}
