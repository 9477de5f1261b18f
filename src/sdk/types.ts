import type { EncryptedFile, MediaType, MessageKind } from "./answer-spec.ts";
import type { Text } from "./html.ts";

/** What a handler may return: text to answer with, or nothing. */
// biome-ignore lint/suspicious/noConfusingVoidType: a handler with no return statement must fit
export type Reply = Text | null | undefined | void | Promise<Text | null | undefined | void>;

/** A file to send: its bytes in `data`, a `url`, or an encrypted `file`. */
export interface Media {
  /** Guessed from the file when left out. */
  type?: MediaType;
  /** Bytes, or text that is sent as UTF-8. */
  data?: Uint8Array | ArrayBuffer | string;
  /** An `mxc://` address, or a web address on a host that the module declared. */
  url?: string;
  /** The `file` of a message in an encrypted room. Whoever can read the new message can open it. */
  file?: EncryptedFile;
  name?: string;
  mimeType?: string;
  width?: number;
  height?: number;
  durationMs?: number;
}

/** What a message can carry beside its text. */
export interface MessageOptions {
  /** An `EmojiKeyBoard`. */
  replyMarkup?: { readonly options: object } | undefined;
  /** The text becomes its caption. */
  media?: Media | undefined;
  /** Custom emoji: with `{ party: "mxc://…" }`, `%party%` in the text becomes that image. */
  emojiMap?: Record<string, string> | undefined;
  /** The user ids to ping, or `"@room"`. Nobody else is, and an edit pings only those whom it newly names. */
  mentions?: string | readonly string[] | undefined;
  /** The default is `"notice"`, which notifies nobody; with `mentions` it is `"text"`. */
  kind?: MessageKind | undefined;
  /**
   * How a command is answered. `"edit"`, the default, turns a command of the bot's own account into its first answer,
   * and replies to anyone else. `"repost"` sends a plain message, and removes the command where the module may,
   * and the handler's previous answer if that was a status such as "Fetching…".
   */
  by?: "reply" | "edit" | "repost" | undefined;
  /** `true` answers in a thread, which starts at the answered message unless that is in one. A message's id names the thread. */
  thread?: boolean | string | undefined;
  /** What becomes of a text that is too long for one message. The default is `"split"`; an edit always truncates. */
  long?: "split" | "truncate" | undefined;
}

/** Any event in a room. */
export interface RoomEvent {
  readonly id: string;
  readonly roomId: string;
  readonly sender: string;
  readonly type: string;
  readonly content: Record<string, unknown>;
  /** Milliseconds since 1970. */
  readonly timestamp: number;
  readonly stateKey?: string | undefined;
  /** For a change of state, the content that it replaced. */
  readonly prevContent?: Record<string, unknown> | undefined;
  readonly threadId?: string | undefined;
  readonly replyToId?: string | undefined;
  /** Answers it, and resolves to the answer's id. */
  reply(text: Text, options?: MessageOptions): Promise<string>;
  react(key: string): Promise<void>;
}

/** A message that someone sent. */
export interface MessageEvent extends RoomEvent {
  /** For an earlier message: the bot sent it, and not the person whose account it may share. */
  readonly isFromBot?: true | undefined;
  /** Its text, without a reply's quotation. */
  readonly body: string;
  /** The raw text after the command. */
  readonly args: string;
  /** Set when this is the new text of an edited message, which only `filters.edited` lets through. */
  readonly edited?: true | undefined;
}
