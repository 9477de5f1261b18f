import type { SeenEvent, User } from "./user.ts";

/** One room as one person sees it. Each wait is for an event that follows the given one. */
export class Chat {
  constructor(
    readonly user: User,
    readonly roomId: string,
    private readonly botId: string,
  ) {}

  /** A new room of the user's, once the bot has accepted the invitation to it. */
  static async open(user: User, bot: { id: string }, { botLevel = 0, encrypted = false } = {}): Promise<Chat> {
    const roomId = await user.createRoom({ invite: bot.id === user.id ? [] : [bot], encrypted });
    await user.waitFor((e) => e.room_id === roomId && e.state_key === bot.id && e.content.membership === "join");
    if (botLevel > 0) await user.setPower(roomId, bot, botLevel);
    return new Chat(user, roomId, bot.id);
  }

  /** Says something, and resolves to the bot's reply to it. */
  async ask(body: string): Promise<SeenEvent> {
    return this.replyTo(await this.user.say(this.roomId, body));
  }

  replyTo(id: string): Promise<SeenEvent> {
    return this.#fromBot(id, ({ content }) => content["m.relates_to"]?.["m.in_reply_to"]?.event_id === id);
  }

  /** The bot's reaction on a message. */
  button(messageId: string, key: string, after = messageId): Promise<SeenEvent> {
    return this.#fromBot(after, ({ content: { "m.relates_to": to } }) => to?.event_id === messageId && to.key === key);
  }

  /** The new content of the bot's edit of a message. */
  async edited(messageId: string, after: string): Promise<SeenEvent["content"]> {
    const { content } = await this.#fromBot(
      after,
      ({ content: { "m.relates_to": to } }) => to?.rel_type === "m.replace" && to.event_id === messageId,
    );
    return content["m.new_content"] ?? {};
  }

  /** The bot's redaction of an event. */
  removed(eventId: string): Promise<SeenEvent> {
    return this.#fromBot(eventId, (event) => (event.redacts ?? event.content.redacts) === eventId);
  }

  /** Adds a reaction to a message, and resolves to the edit that follows. */
  async press(messageId: string, key: string): Promise<SeenEvent["content"]> {
    return this.edited(messageId, await this.user.react(this.roomId, messageId, key));
  }

  /** The events of the room that the user has seen so far. */
  get events(): SeenEvent[] {
    return this.user.events.filter(({ room_id }) => room_id === this.roomId);
  }

  #fromBot(after: string, matches: (event: SeenEvent) => unknown): Promise<SeenEvent> {
    return this.user.waitFor((e) => e.room_id === this.roomId && e.sender === this.botId && matches(e), { after });
  }
}
