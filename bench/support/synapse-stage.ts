import type { Server } from "../../test/e2e/support/synapse.ts";
import { type SeenEvent, User } from "../../test/e2e/support/user.ts";
import { type Contender, type Entrant, prepare } from "./contenders.ts";

export const BUTTONS = [..."0123456789"];

// On its user's own account, Keymoji answers by editing the command.
const textOf = ({ content }: SeenEvent): string | undefined => (content["m.new_content"] ?? content).body;

interface StageOptions {
  /** Holds the bot to Synapse's default rate limit. */
  throttled?: boolean;
  /** The bot runs on its user's own account. */
  personal?: boolean;
  botLevel?: number;
  /** Where the bot finds the server, if not at its own address. */
  url?: string;
}

/** A contender on Synapse, with an account, a room and a user of its own. */
export class SynapseStage {
  #asked = 0;

  private constructor(
    readonly name: string,
    readonly bot: Contender,
    readonly user: User,
    readonly roomId: string,
    private readonly account: User,
  ) {}

  static async prepare(entrant: Entrant, server: Server, options: StageOptions = {}): Promise<SynapseStage> {
    const { throttled, personal, botLevel, url = server.url } = options;
    const user = await User.register("user", { server });
    const account = personal ? user : await User.register("bot", { server, throttled });
    const roomId = await user.createRoom({ invite: personal ? [] : [account] });
    if (!personal) await account.join(roomId);
    if (botLevel) await user.setPower(roomId, account, botLevel);
    const bot = await prepare(entrant, { ...account, server: { url } });
    return new SynapseStage(entrant.name, bot, user, roomId, account);
  }

  /** The same bot, with another user in another room. */
  async elsewhere(): Promise<SynapseStage> {
    const { name, bot, account } = this;
    const user = await User.register("user", { server: account.server });
    const roomId = await user.createRoom({ invite: [account] });
    await account.join(roomId);
    return new SynapseStage(name, bot, user, roomId, account);
  }

  /** Resolves once the bot answers. What is said before its first sync is history, so it is asked until it does. */
  async start(): Promise<void> {
    this.bot.spawn();
    for (let tries = 0; tries < 60; tries++) {
      if (await this.echo(500).catch(() => {})) return;
    }
    throw new Error(`${this.name} does not answer. It wrote:\n${this.bot.output}`);
  }

  /** The milliseconds from sending a command to seeing its answer. */
  echo(timeoutMs?: number): Promise<number> {
    const text = `number ${++this.#asked}`;
    const isAnswer = (event: SeenEvent): boolean => textOf(event) === text;
    return this.#timed(() => this.user.say(this.roomId, `!echo ${text}`), isAnswer, timeoutMs);
  }

  /** Resolves to the id of a new book, once all its buttons are there. */
  async openBook(): Promise<string> {
    const after = await this.user.say(this.roomId, "!book");
    const { event_id, content } = await this.user.waitFor((event) => textOf(event) === "Page 0", { after });
    const book = content["m.new_content"] ? after : event_id;
    await this.button(book, BUTTONS.at(-1));
    return book;
  }

  button(book: string, key: string): Promise<SeenEvent> {
    return this.user.waitFor(({ content: { "m.relates_to": to } }) => to?.event_id === book && to.key === key);
  }

  /** The milliseconds from a tap to seeing the edit to `page`. Each page has a button of its own. */
  turn(book: string, page: number, tap = () => this.user.react(this.roomId, book, BUTTONS[page - 1])): Promise<number> {
    return this.#timed(
      tap,
      ({ content }) => content["m.relates_to"]?.event_id === book && content["m.new_content"]?.body === `Page ${page}`,
    );
  }

  close(): Promise<void> {
    return this.bot.close();
  }

  async #timed(act: () => Promise<unknown>, isEnd: (event: SeenEvent) => boolean, timeoutMs?: number): Promise<number> {
    const started = performance.now();
    await Promise.all([act(), this.user.waitFor(isEnd, { timeoutMs })]);
    return performance.now() - started;
  }
}
