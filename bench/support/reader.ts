import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { packageRoot } from "../../src/base/paths.ts";
import { BotProcess } from "../../test/e2e/support/bot-process.ts";
import { Chat } from "../../test/e2e/support/chat.ts";
import type { Server } from "../../test/e2e/support/synapse.ts";
import { User } from "../../test/e2e/support/user.ts";

const LONGEST_WAIT_MS = 90_000;

/** A person in a room with a bot that has the catalogue. Each act resolves to the milliseconds that they waited. */
export class Reader {
  /** The message that the bot last sent or edited. */
  #screen = "";
  readonly #taps = new Map<string, string>();

  private constructor(
    private readonly bot: BotProcess,
    private readonly chat: Chat,
  ) {}

  static async meet(server: Server, throttled: boolean): Promise<Reader> {
    const [user, account] = [
      await User.register("user", { server }),
      await User.register("bot", { server, throttled }),
    ];
    const modules = { "catalogue.ts": await readFile(join(packageRoot, "community", "catalogue.ts")) };
    const bot = await BotProcess.start({ account, owners: [user], modules });
    return new Reader(bot, await Chat.open(user, account));
  }

  /** Waits until the bot shows `shown`, and until that message has the button `next`, if one is named. */
  say(text: string, shown: RegExp, next?: string): Promise<number> {
    return this.#timed(() => this.chat.user.say(this.chat.roomId, text), shown, next);
  }

  /** As in a client, a second tap takes the first one back. */
  tap(key: string, shown: RegExp, next?: string): Promise<number> {
    const { user, roomId } = this.chat;
    const chip = `${this.#screen} ${key}`;
    const earlier = this.#taps.get(chip);
    const act = async (): Promise<string> => {
      if (this.#taps.delete(chip)) return user.redact(roomId, earlier);
      this.#taps.set(chip, await user.react(roomId, this.#screen, key));
      return this.#taps.get(chip);
    };
    return this.#timed(act, shown, next);
  }

  close(): Promise<void> {
    return this.bot.close();
  }

  async #timed(act: () => Promise<string>, shown: RegExp, next: string | undefined): Promise<number> {
    const { user } = this.chat;
    const started = performance.now();
    const { event_id, content } = await user.waitFor(
      ({ sender, content }) => sender === this.bot.id && shown.test((content["m.new_content"] ?? content).body ?? ""),
      { after: await act(), timeoutMs: LONGEST_WAIT_MS },
    );
    this.#screen = content["m.new_content"] ? content["m.relates_to"].event_id : event_id;
    const isNext = ({ sender, content: { "m.relates_to": to } }): boolean =>
      sender === this.bot.id && to?.event_id === this.#screen && to.key === next;
    if (next) await user.waitFor(isNext, { timeoutMs: LONGEST_WAIT_MS });
    return performance.now() - started;
  }
}
