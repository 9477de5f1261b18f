import { buttonForText } from "../../features/keyboards/spec.ts";
import { relationOf } from "../../matrix/content/incoming.ts";
import { MESSAGE } from "../../matrix/content/outgoing.ts";
import { markOf } from "../../matrix/marker.ts";
import type { LocalBot, ShownMessage } from "../../testing/local-bot.ts";
import { printable } from "./printable.ts";

export const YOU = "@you:localhost";
const USER = /^@?([\w.=+-]+)(:\S+)?$/;

/** One room of a local bot, as lines of text in both directions. */
export class TerminalChat {
  readonly #roomId: string;
  readonly #printed = new Map<string, string>();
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
      // Waiting for the bot to settle lets a message's buttons arrive with it, however slow the machine.
      this.#showing ??= bot.settle().then(() => {
        this.#showing = undefined;
        this.show();
      });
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
    for (const message of this.bot.messages()) {
      const text = draw(message);
      const before = this.#printed.get(message.id);
      if (text !== before) this.#write(before === undefined ? text : `(edited) ${text}`);
      this.#printed.set(message.id, text);
    }
    for (const note of this.#notes.splice(0)) this.#write(note);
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
    const button = message && buttonForText([message.buttons.map((emoji) => ({ emoji }))], typed);
    if (message && button) this.bot.tap(message, this.#user, button.emoji);
    else
      this.#write(
        message
          ? `There is no such button. The buttons are: ${message.buttons.join(" ")}`
          : "There is no keyboard to press.",
      );
  }

  #write(text: string): void {
    this.print(printable(text));
  }
}

function draw({ body, content, buttons }: ShownMessage): string {
  const file =
    content.url === undefined
      ? ""
      : `[${String(content.msgtype ?? "sticker").replace(/^m\./, "")}: ${String(content.filename)}] `;
  return [file + body, buttons.map((key) => `[${key}]`).join(" ")].filter(Boolean).join("\n");
}
