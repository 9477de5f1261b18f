import { EventType, type MatrixEvent, RelationType } from "matrix-js-sdk";
import { Chat } from "./chat.ts";
import { eventually, type JsSdkClient } from "./js-sdk.ts";
import type { User } from "./user.ts";

export interface Chip {
  key: string;
  count: number;
  /** Whether one of its reactions is this person's, so that a click takes it back. */
  isOwn: boolean;
}

/** One room as a person sees it in a client built on matrix-js-sdk. They click where a chip is, whatever its key. */
export class ClientChat {
  private constructor(
    private readonly device: JsSdkClient,
    readonly roomId: string,
  ) {}

  /** A new room of the user's with the bot in it. `device` is theirs, and the options are those of `Chat.open`. */
  static async open(user: User, device: JsSdkClient, bot: { id: string }, options = {}): Promise<ClientChat> {
    const { roomId } = await Chat.open(user, bot, options);
    await eventually(() => device.client.getRoom(roomId)?.getMember(bot.id)?.membership === "join");
    return new ClientChat(device, roomId);
  }

  /** Says something, and resolves to the id of the reply to it. Its chips may still be on their way. */
  async ask(body: string): Promise<string> {
    const { event_id: id } = await this.device.client.sendTextMessage(this.roomId, body);
    return (await this.device.waitFor(this.roomId, (event) => event.replyEventId === id)).getId();
  }

  /** A message's text as it is now, with its edits applied. */
  text(messageId: string): string | undefined {
    return this.#room.findEventById(messageId)?.getContent().body;
  }

  /** A message's chips as they are now, from left to right. */
  chips(messageId: string): Chip[] {
    return this.#reactions(messageId).map(([key, events]) => ({
      key,
      count: events.size,
      isOwn: this.#ownAmong(events) !== undefined,
    }));
  }

  keys(messageId: string): string[] {
    return this.chips(messageId).map(({ key }) => key);
  }

  /**
   * Clicks the chip at a position, counted from 0: adds the person's reaction, or redacts it if it is there. Resolves
   * to the chip's key once the click has come back from the server, which may be before the bot has answered it.
   */
  async click(messageId: string, position: number): Promise<string> {
    const { client } = this.device;
    const [key, events] = this.#reactions(messageId)[position] ?? [];
    if (!events) throw new Error(`There is no chip at ${position}. The chips are: ${this.keys(messageId).join(" ")}`);
    const own = this.#ownAmong(events);
    const relation = { rel_type: RelationType.Annotation, event_id: messageId, key };
    const { event_id: id } = await (own
      ? client.redactEvent(this.roomId, own.getId())
      : client.sendEvent(this.roomId, EventType.Reaction, { "m.relates_to": relation }));
    // An event of the client's own has a status until the sync brings it back.
    await this.device.waitFor(this.roomId, (event) => event.getId() === id && event.status === null);
    return key;
  }

  get #room() {
    return this.device.client.getRoom(this.roomId);
  }

  #reactions(messageId: string): [string, Set<MatrixEvent>][] {
    const all = this.#room.relations.getChildEventsForEvent(messageId, RelationType.Annotation, EventType.Reaction);
    // The library keeps a key whose reactions are all gone, and clients skip it.
    return (all?.getSortedAnnotationsByKey() ?? []).filter(([, events]) => events.size > 0);
  }

  #ownAmong(events: Set<MatrixEvent>): MatrixEvent | undefined {
    return [...events].find((event) => event.getSender() === this.device.client.getUserId());
  }
}
