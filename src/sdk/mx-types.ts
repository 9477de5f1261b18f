// The types of `mx` and of what refers back to it. They are recursive, so they share a file.
import type { EmojiButton } from "./button.ts";
import type { Fsm } from "./dialogs.ts";
import type { Text } from "./html.ts";
import type { Format } from "./i18n/format.ts";
import type { Gesture } from "./protocol.ts";
import type { MessageEvent, MessageOptions } from "./types.ts";

/** The bot, as a handler sees it. */
export interface Mx {
  /** The account that the bot runs on. */
  readonly userId: string;
  /** Whether that account is a person's own, and no bot's. */
  readonly isPersonal: boolean;
  /** What commands start with, in the room being handled. */
  readonly prefix: string;
  /** The room that every module may write to, if the owner has set one. */
  readonly logRoom: string | undefined;
  /** A tag such as `pt-BR`: the language of the user being handled, or else the room's, or else the bot's. */
  readonly language: string;
  /** A name such as `Europe/Berlin`, chosen as the language is. */
  readonly timeZone: string;
  /** Writes dates, numbers and lists for that language and time zone. */
  readonly format: Format;
  readonly fsm: Fsm;
  readonly waitFor: WaitFor;
  /** A service's value for this run. */
  get<T>(service: Service<T>): T;
  /** In a watcher or an event handler: none of the module's later ones sees this event. */
  stopPropagation(): void;
  /** In a watcher: the next one of its group that matches runs too. */
  continuePropagation(): void;
}

/** A typed thing that handlers get with `mx.get`, that middleware can provide, and that a test can replace by name. */
export interface Service<T> {
  readonly name: string;
  readonly create: ((mx: Mx) => T) | undefined;
  readonly shared: boolean;
}

export interface WaitOptions {
  /** Seconds, or a duration of up to a year, such as `"3d"`. The default is two minutes. */
  timeout?: number | string;
}

export interface PressWaitOptions<Payload> extends WaitOptions {
  /** The question that the buttons go under. */
  text: Text;
  rows: readonly (readonly EmojiButton<Payload>[])[];
  /** The default is whoever is being answered, and sudo. */
  allowedSenders?: string | readonly string[];
}

export interface AwaitedPress<Payload> {
  payload: Payload;
  key: string;
  sender: string;
  gesture: Gesture;
  /** The question's message, for `editId`. Its keyboard has closed. */
  messageId: string;
}

/** Pauses a handler for the user who is being answered. It resolves to `undefined` at the timeout. */
export interface WaitFor {
  /** Their next message in this room. A command of theirs calls the wait off. */
  (what: "reply", options?: WaitOptions & { text?: Text }): Promise<MessageEvent | undefined>;
  /** Asks a question with buttons, and awaits the first press. */
  <Payload>(what: "press", options: PressWaitOptions<Payload>): Promise<AwaitedPress<Payload> | undefined>;
}

/** One press of a button. */
export interface EmojiCallbackContext<Payload = unknown, Data = Record<string, unknown>> {
  /** The button's `data`. */
  readonly payload: Payload;
  /** The keyboard's state. Changes are saved, and after a long wait it holds what others have changed meanwhile. */
  data: Data;
  /** Becomes true when the callback comes back from a long wait, and the keyboard has been closed or replaced. */
  readonly isClosed: boolean;
  /** The button's emoji. */
  readonly key: string;
  readonly sender: string;
  readonly messageId: string;
  readonly roomId: string;
  readonly threadId?: string | undefined;
  readonly mx: Mx;
  /** A reaction, the removal of one's own reaction (a second tap), or a message that names the button. */
  readonly gesture: Gesture;
  /** What was typed, when the gesture is `"text"`. */
  readonly text?: string | undefined;
  /** True where the bot may not redact, so that people's taps stay on the message whatever `removeClicked` says. */
  readonly tapsStay: boolean;
  /** Edits the keyboard's message. The keyboard stays unless `replyMarkup` replaces it. */
  edit(text: Text, options?: MessageOptions): Promise<string>;
  /** Sends a new message in answer to the keyboard's. */
  reply(text: Text, options?: MessageOptions): Promise<string>;
  /** Reacts to the keyboard's message. */
  react(key: string): Promise<void>;
  /** Ends the keyboard and takes its buttons away. */
  close(): Promise<void>;
  /** Saves `data` now, and puts back any button that is missing. */
  refresh(): Promise<void>;
}
