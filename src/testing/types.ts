// The public types of `keymoji/testing`. They import nothing, so that its declarations show none of the internals.

/** What a test bot starts with. */
export interface TestBotOptions {
  /** Module files, folders or zips, as paths or `file:` URLs. The built-in modules are always there. */
  modules?: readonly (string | { readonly href: string })[];
  /** The files of a modules folder, by their paths in it: `{ "hello.ts": "…" }`. */
  sources?: Record<string, string | Uint8Array>;
  /** Settings by module and key, in place before `onLoad`: `{ Weather: { city: "Oslo" } }`. */
  config?: Record<string, Record<string, unknown>>;
  /** HTTP stubs by address, as for `stub`, in place before `onLoad`. */
  http?: Record<string, Stub>;
  /** Replaces services by name. Each function runs in the sandbox, so it cannot use the test's variables. */
  services?: Record<string, (mx: never) => unknown>;
  /** The default is `"."`. */
  prefix?: string;
  /** Runs the bot on `OWNER`'s own account. */
  personal?: boolean;
}

/** Who acts, and where. */
export interface Actor {
  /** Any user id. The default is `OWNER`. */
  as?: string;
  /** The default is `bot.room`. */
  room?: string;
}

/** How a message is sent. */
export interface SendOptions extends Actor {
  /** The message that it answers. Its room is then the default. */
  replyTo?: MessageRef;
  /** The first message of the thread that it is in. Its room is then the default. */
  thread?: MessageRef;
  /** Further fields of the event's content. */
  content?: Record<string, unknown>;
}

/** Names a message. */
export interface MessageRef {
  readonly id: string;
  readonly room: string;
}

/** A file in a message. */
export interface TestFile {
  name: string;
  /** Bytes, or text that is sent as UTF-8. */
  data: Uint8Array | string;
  /** Guessed from the name when left out. */
  mimeType?: string;
}

/** A message of the bot's as a client shows it at this moment, with its edits applied. */
export interface Message extends MessageRef {
  readonly text: string;
  /** Its markup, if it has any. */
  readonly html: string | undefined;
  /** The bot's reactions to it, in order. */
  readonly buttons: string[];
  readonly file: { name: string; data: Uint8Array } | undefined;
  /** The event's whole content. */
  readonly content: Record<string, unknown>;
}

/** A dialog that waits for a user's next message. */
export interface DialogState {
  /** Such as `"Order:dish"`. */
  state: string;
  data: Record<string, unknown>;
}

/** A line that a module logged, or that the bot logged. */
export interface LogEntry {
  level: "debug" | "info" | "warn" | "error";
  module: string;
  /** For a handler that failed, this has the trace. */
  text: string;
}

/** An HTTP request that a module made. */
export interface StubRequest {
  method: string;
  url: string;
  /** Names are in lower case. */
  headers: Record<string, string>;
  /** The body as UTF-8, or empty. */
  body: string;
}

/** What a stub answers. */
export interface StubResponse {
  /** The default is 200. */
  status?: number;
  headers?: Record<string, string>;
  body?: string | Uint8Array;
  /** Sent as a JSON body. */
  json?: unknown;
}

/** A response, or a function that makes one. If it throws, the module's request fails. */
export type Stub = StubResponse | ((request: StubRequest) => StubResponse | Promise<StubResponse>);

/** A request to a module's webhook. */
export interface WebhookCall {
  /** Sent as a JSON body. */
  json?: unknown;
  body?: string;
  query?: Record<string, string>;
  headers?: Record<string, string>;
  /** Calls the webhook that `utils.createWebhook` made with this id, in its own room. */
  id?: string;
  /** The room that a declared route may post to, or `null` for none. The default is `bot.room`. */
  room?: string | null;
}

/** What a webhook answered. */
export interface WebhookResponse {
  status: number;
  text: string;
  /** Undefined unless the response is JSON. */
  json: unknown;
  /** The texts of the messages that the bot sent or edited meanwhile. */
  messages: string[];
}

/**
 * A bot on the real runtime and sandbox, with no homeserver. Each action waits until the bot has nothing left to do,
 * and resolves to the texts of the messages that it sent or edited meanwhile.
 */
export interface TestBot {
  /** The room that actions are in unless they name another. */
  readonly room: string;
  /** The rooms that the bot is in. */
  readonly rooms: string[];
  /** The bot's messages in every room, oldest first. */
  readonly messages: Message[];
  /** The bot's newest message. Throws if there is none. */
  readonly last: Message;
  /** The newest event that the test sent, to reply to. Throws if there is none. */
  readonly lastSent: MessageRef;
  /** The log so far, oldest first. */
  readonly logs: LogEntry[];
  /** The HTTP requests that modules were permitted to make, oldest first. */
  readonly requests: StubRequest[];

  /** Sends a text message. */
  send(text: string, options?: SendOptions): Promise<string[]>;
  /** Sends a file. Its type decides whether it is a picture, a video, a sound or a plain file. */
  sendFile(file: TestFile, options?: SendOptions & { caption?: string }): Promise<string[]>;
  /** Sends an event of any type. */
  sendEvent(type: string, content: Record<string, unknown>, options?: Actor & { stateKey?: string }): Promise<string[]>;
  /** Presses a button of `message`, by default the room's newest that has buttons. Rejects if it has no such button. */
  press(emoji: string, options?: Actor & { message?: MessageRef }): Promise<string[]>;
  /** Calls a module's webhook with its method, as a sender who has its secret. Rejects if there is no such route. */
  webhook(module: string, name: string, call?: WebhookCall): Promise<WebhookResponse>;
  /** Skips seconds, or a duration such as `"2h"`. Timers fire on the way, and the modules' `Date` moves too. */
  advance(duration: number | string): Promise<string[]>;
  /** Stops the bot and starts it on the same data, after `downtime` on its clock. */
  restart(options?: { downtime?: number | string }): Promise<string[]>;

  /** A message of the bot's as it is now. Throws if it has been deleted. */
  current(message: MessageRef): Message;
  /** Whether a message, anyone's, has been deleted. */
  isRedacted(message: MessageRef): boolean;
  /** The content of a room's state event, such as `state("m.room.member", GUEST)`. */
  state(type: string, stateKey?: string, where?: { room?: string }): Record<string, unknown> | undefined;
  /** The dialog that would take a user's next message, if any. */
  dialog(who?: Actor): Promise<DialogState | undefined>;
  /** All the values in a module's `this.db`, by key. */
  data(module: string): Promise<Record<string, unknown>>;
  /** Changes a module's settings, as its owner would: bot-wide, or for `room`. Rejects a value that its schema refuses. */
  configure(module: string, values: Record<string, unknown>, where?: { room?: string }): Promise<void>;
  /**
   * Answers requests for an address, such as `"https://example.org/a"` or `"POST https://example.org/*"`. A query
   * counts only if the address has one. The latest stub that fits is used, and without one the request fails.
   */
  stub(address: string, stub: Stub): void;
  /**
   * Makes another room, and gives its id. `members` are power levels by user id, by default `OWNER` with 100 and
   * `GUEST` with 0. `BOT` is always there, with 50 unless it is named. With one other member, the room is direct.
   */
  createRoom(options?: { members?: Record<string, number>; isEncrypted?: boolean }): Promise<string>;
  /** Stops the bot and drops its data. Nothing of it keeps the process alive. */
  close(): Promise<void>;
}

/** What users do with a bot. It is run many times, each time on a new bot, and what it returns is compared as JSON. */
export type Scenario = (bot: TestBot) => unknown;

/** What `checkCrashes` has tried. */
export interface CrashReport {
  /** How many runs had a crash, each after another step. */
  crashes: number;
}
