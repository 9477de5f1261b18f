import { buttonForReply } from "../../features/keyboards/spec.ts";
import { chipsBeforeFold } from "../../matrix/content/chip-row.ts";
import { relationOf } from "../../matrix/content/incoming.ts";
import { MESSAGE } from "../../matrix/content/outgoing.ts";
import type { RoomEvent } from "../../matrix/homeserver.ts";
import { markOf } from "../../matrix/marker.ts";
import { type Chip, chipsByMessage } from "../../testing/chips.ts";
import type { LocalBot, ShownMessage } from "../../testing/local-bot.ts";
import { printable } from "./printable.ts";

export const YOU = "@you:localhost";
const USER = /^@?([\w.=+-]+)(:\S+)?$/;

/** One room of a local bot, as lines of text in both directions. */
export class TerminalChat {
  readonly #roomId: string;
  readonly #printed = new Map<string, { text: string; buttons: string; chips: string }>();
  readonly #own = new Set<string>();
  #user = YOU;
  #notes: string[] = [];
  #showing: Promise<void> | undefined;

  constructor(
    private readonly bot: LocalBot,
    private readonly print: (text: string) => void,
  ) {
    const { server } = bot;
    this.#roomId = server.createRoom({ [YOU]: 100, [server.userId]: 50 });
    server.onEvent = (event) => {
      const { annotates } = relationOf(event.content);
      if (annotates && this.#own.has(annotates.eventId) && markOf(event, server.userId))
        this.#notes.push(`(reacted ${annotates.key})`);
      this.#showing ??= this.#showWhenSettled();
    };
  }

  enter(line: string): void {
    const tapped = /^\s*\/tap\b(.*)$/i.exec(line)?.[1];
    const user = /^\s*\/as\b(.*)$/i.exec(line)?.[1];
    if (tapped !== undefined) this.#tap(tapped.trim());
    else if (user !== undefined) this.#become(user.trim());
    else if (line.trim())
      this.#own.add(this.bot.server.post(this.#roomId, this.#user, MESSAGE, { msgtype: "m.text", body: line }).id);
  }

  /** Prints each message that is new or has changed. */
  show(): void {
    const allChips = chipsByMessage(this.bot.server.events);
    for (const message of this.bot.messages()) {
      // A card that has moved below a typed answer only loses its buttons, which is not worth printing it again for.
      if (this.#printed.has(message.id) && this.bot.latestOf(message.id) !== message.id) continue;
      const text = drawText(message);
      const buttons = JSON.stringify(message.buttons);
      const chips = drawChips(allChips.get(message.id) ?? []);
      const whole = [text, chips].filter(Boolean).join("\n");
      const before = this.#printed.get(message.id);
      if (!before) this.#write(whole);
      else if (text !== before.text || buttons !== before.buttons) this.#write(`(edited) ${whole}`);
      // A tap can move or count a chip of a message that the bot has left as it was.
      else if (chips !== before.chips) this.#write(`(reactions) ${chips || "none"}`);
      this.#printed.set(message.id, { text, buttons, chips });
    }
    for (const note of this.#notes.splice(0)) this.#write(note);
  }

  // Waiting for the bot to settle lets a message's buttons arrive with it, however slow the machine.
  async #showWhenSettled(): Promise<void> {
    const { events } = this.bot.server;
    let latest: RoomEvent | undefined;
    // A tap can come just as the wait ends, and would be shown before the bot has had the time to remove it.
    while (latest !== events.at(-1)) {
      latest = events.at(-1);
      await this.bot.settle();
    }
    this.#showing = undefined;
    this.show();
  }

  #become(typed: string): void {
    const [, name, server = ":localhost"] = USER.exec(typed) ?? [];
    if (!name || `@${name}${server}` === this.bot.server.userId) {
      this.#write('Name another user than the bot, as in "/as guest"; "/as you" is the owner again.');
      return;
    }
    this.#user = `@${name}${server}`;
    this.#write(`You are now ${this.#user}${this.#user === YOU ? ", the owner" : ""}.`);
  }

  #tap(typed: string): void {
    const message = this.bot.messages().findLast(({ buttons }) => buttons.length > 0);
    if (!message) {
      this.#write("There is no keyboard to press.");
      return;
    }
    // A number counts the buttons in the order of sending, so that it means the same one however the chips have moved.
    const button = buttonForReply([message.buttons.map((emoji) => ({ emoji }))], typed);
    if (button) this.bot.tap(message, this.#user, button.emoji);
    else this.#write(`There is no such button. The buttons are: ${message.buttons.join(" ")}`);
  }

  #write(text: string): void {
    this.print(printable(text));
  }
}

function drawText({ body, content }: ShownMessage): string {
  const file =
    content.url === undefined
      ? ""
      : `[${String(content.msgtype ?? "sticker").replace(/^m\./, "")}: ${String(content.filename)}] `;
  return file + body;
}

/** Such as `[➕ 2] [➖]`. The chips that Element Web folds away follow "(Show all)". */
function drawChips(chips: Chip[]): string {
  const drawn = chips.map(({ key, senders }) => (senders.length > 1 ? `[${key} ${senders.length}]` : `[${key}]`));
  const fold = chipsBeforeFold(drawn.length);
  return (fold < drawn.length ? drawn.toSpliced(fold, 0, "(Show all)") : drawn).join(" ");
}
