export interface OutgoingMessage {
  /** A room's id, alias or link. The bot must be in it. */
  room: string;
  text?: string | undefined;
  /** Reads `text` as Markdown. */
  markdown?: boolean | undefined;
  /** A file's contents. `text` is then its caption. */
  base64?: string | undefined;
  /** The file's name. */
  name?: string | undefined;
  /** User ids to notify, or "@room". */
  mentions?: string[] | undefined;
  threadId?: string | undefined;
  replyToId?: string | undefined;
  /** A repeated request with the same id, for the same room, sends nothing more. */
  id?: string | undefined;
}

export interface SentMessage {
  roomId: string;
  /** `queued`: the homeserver has yet to take it all. It is stored, and will be sent. */
  state: "sent" | "queued";
  /** One for each message that the text took, once all are sent. */
  eventIds: string[];
}

export interface MessageOperations {
  "messages.send": (input: OutgoingMessage) => SentMessage;
}
