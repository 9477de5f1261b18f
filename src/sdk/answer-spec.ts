// A message with its keyboard and file, as a module hands it to the host.
import type { CallbackRef, Rich } from "./protocol.ts";

export interface ButtonSpec {
  emoji: string;
  data?: unknown;
  label?: string | undefined;
  primary?: boolean | undefined;
  confirms?: boolean | undefined;
  /** `spare`: its reaction is sent only from what is left of the write budget. `none`: it has none, but still works. */
  chip?: "spare" | "none" | undefined;
  /** What can be typed for it, besides its label. */
  words?: string[] | undefined;
}

/** What only menus and wizards say about their keyboards. */
export interface TypingSpec {
  /** Whose bare messages may be presses. By default, the user for whom the default `allowedSenders` is made. */
  typist?: string | undefined;
  /** Shown under the message when its buttons are going to be late. */
  typingHint?: string | undefined;
}

export interface KeyboardSpec extends TypingSpec {
  rows: ButtonSpec[][];
  callback: CallbackRef;
  ttl: number | string;
  allowedSenders?: string | string[] | undefined;
  removeClicked: boolean | "earlier";
  keepReactions: boolean;
  data: unknown;
}

export type MediaType = "image" | "video" | "audio" | "file" | "sticker";

/** An upload in an encrypted room, with the key that opens it: the `file` of its message. */
export interface EncryptedFile {
  url: string;
  key: { kty: string; key_ops: string[]; alg: string; k: string; ext: boolean };
  iv: string;
  hashes: Record<string, string>;
  v: string;
}

export interface MediaSpec {
  file?: EncryptedFile | undefined;
  type?: MediaType | undefined;
  base64?: string | undefined;
  url?: string | undefined;
  name?: string | undefined;
  mimeType?: string | undefined;
  width?: number | undefined;
  height?: number | undefined;
  durationMs?: number | undefined;
}

export type MessageKind = "notice" | "text" | "emote";

export interface AnswerSpec {
  text: Rich;
  roomId?: string | undefined;
  threadId?: string | undefined;
  replyToId?: string | undefined;
  /** Who the answer is for; by default they may press its buttons. */
  addressee?: string | undefined;
  editId?: string | undefined;
  keyboard?: KeyboardSpec | undefined;
  media?: MediaSpec | undefined;
  emojiMap?: Record<string, string> | undefined;
  mentions?: string[] | undefined;
  kind?: MessageKind | undefined;
  draft?: boolean | undefined;
  by?: "reply" | "edit" | "repost" | undefined;
  /** For a repost: the module's own message that it replaces. If that is `editId`, it is removed and not edited. */
  replaces?: { id: string; isFirstRepost: boolean } | undefined;
  long?: "split" | "truncate" | undefined;
  /** False when nobody needs the new message's id. */
  wait: boolean;
}
