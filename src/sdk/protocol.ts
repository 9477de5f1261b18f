// What crosses the sandbox's wall, as types. The host checks all that comes out against schemas of its own.

import type { HelperCalls } from "./helpers/protocol.ts";
import type { LocaleUpdate } from "./i18n/locale.ts";
import type { Assignment } from "./operations/modules.ts";
import type { HandlerSelection } from "./selection.ts";
import type { Timer } from "./stored-timers.ts";
import type { WorkflowCalls } from "./workflows/protocol.ts";

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };
export type JsonObject = { [key: string]: Json };

/** Text on its way out: plain, or markup that the host will sanitise. */
export type Rich = { text: string } | { html: string };

export interface EventData {
  id: string;
  roomId: string;
  sender: string;
  type: string;
  content: Record<string, unknown>;
  timestamp: number;
  body: string;
  args: string;
  edited?: true | undefined;
  stateKey?: string | undefined;
  threadId?: string | undefined;
  replyToId?: string | undefined;
}

export type Gesture = "add" | "remove" | "text";

export interface PressData {
  keyboardId: string;
  roomId: string;
  messageId: string;
  threadId?: string | undefined;
  sender: string;
  key: string;
  gesture: Gesture;
  text?: string | undefined;
  payload: unknown;
  data: unknown;
}

export interface WebhookData {
  method: string;
  query: Record<string, string>;
  headers: Record<string, string>;
  text: string;
  data: unknown;
  /** The room that the owner chose for the route. */
  roomId?: string | undefined;
}

export type WebhookResult = { status: number; text: string } | { status: number; json: unknown };

export type CallbackRef = { method: string } | { closure: number };
export type Hook = "onInstall" | "onLoad" | "onStart" | "onStop";

export type Invocation =
  | {
      kind: "load";
      userId: string;
      logRoom?: string | undefined;
      config: Record<string, unknown>;
      handlers: HandlerSelection;
      /** A test's replacements, as the source of a function for each name. */
      services?: Record<string, string> | undefined;
    }
  | { kind: "hook"; hook: Hook }
  | { kind: "command"; name: string; event: EventData; isPiped: boolean }
  | { kind: "listen"; name: string; data?: unknown }
  | { kind: "state"; state: string; event: EventData }
  | { kind: "watch" | "event"; event: EventData }
  | { kind: "cron"; method: string }
  | { kind: "timer"; method: string; timer: Timer }
  | { kind: "provide" | "workflow"; method: string; args: unknown[] }
  | { kind: "press"; callback: CallbackRef; press: PressData }
  | { kind: "webhook"; name: string; request: WebhookData }
  | { kind: "release"; closure: number }
  | { kind: "describeConfig" }
  | { kind: "configure"; key: string; given: Assignment };

export type Outcome =
  | { status: "done"; value?: unknown }
  /** The user's input was wrong. */
  | { status: "usage"; message: string }
  /** A required setting has no value. */
  | { status: "unconfigured"; key: string }
  | { status: "error"; message: string; stack: string };

export type HostMessage =
  | ({ type: "invoke"; run: number; seed: string; prefix: string; invocation: Invocation } & LocaleUpdate)
  /** The run has changed its own language or time zone. */
  | ({ type: "locale"; run: number } & LocaleUpdate)
  | { type: "result"; call: number; value?: unknown; error?: string | undefined };

export type GuestMessage =
  /** With no `call` to name it, it gets no result: the run's outcome waits for it, and is an error if it fails. */
  | { type: "call"; run: number; call?: number | undefined; method: string; args?: unknown }
  | { type: "outcome"; run: number; outcome: Outcome };

/** A decorator's use, as the guest reports it. `site` is a stack trace that points at the decorator. */
export interface Declaration {
  kind:
    | "command"
    | "state"
    | "callback"
    | "provide"
    | "timer"
    | "listen"
    | "watcher"
    | "on"
    | "cron"
    | "workflow"
    | "webhook";
  method: string;
  site: string;
  options: Record<string, unknown>;
}

export interface RawManifest {
  declarations: Declaration[];
  hooks: Hook[];
  /** Whether it may change its handlers while it runs. */
  isLive: boolean;
  hasSettings: boolean;
  secretKeys: string[];
  problems: { message: string; site?: string | undefined }[];
}

export interface SettingInfo {
  key: string;
  description: string;
  required: boolean;
  secret: boolean;
  readonly: boolean;
  /** Whether it has a value, its default included. */
  isSet: boolean;
  /** Never present for a secret. */
  value?: unknown;
  /** JSON Schema, where the zod schema can be written as one. */
  schema?: unknown;
}

export interface KeyboardSpec {
  rows: { emoji: string; data?: unknown; label?: string | undefined }[][];
  callback: CallbackRef;
  ttl: number | string;
  allowedSenders?: string | string[] | undefined;
  removeClicked: boolean;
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
  by?: "reply" | "edit" | "repost" | undefined;
  long?: "split" | "truncate" | undefined;
  /** False when nobody needs the new message's id. */
  wait: boolean;
}

export type Scope = "member" | "room" | "user";

export interface StateSpec {
  id: string;
  scope: Scope;
  timeout?: number | string | undefined;
}

export interface Conversation {
  roomId: string;
  sender: string;
}

/** One step in a dialog's history. `null` is "no state". */
export interface Transition {
  from: string | null;
  to: string | null;
  /** Milliseconds since 1970. */
  at: number;
  reason: "set" | "finish" | "clear" | "timeout" | "command" | "replaced";
}

export interface TimerInfo {
  id: string;
  dueAt: number;
  data?: unknown;
}

/** Every host call: its arguments, and what it resolves to. */
export interface HostCalls extends HelperCalls, WorkflowCalls {
  "db.get": (args: { key: string }) => unknown;
  "db.set": (args: { key: string; value?: unknown; ttl?: number | string | undefined }) => void;
  "db.compareAndSet": (args: {
    key: string;
    expected?: unknown;
    value?: unknown;
    ttl?: number | string | undefined;
  }) => boolean;
  "db.collection": (args: Record<string, unknown>) => unknown;
  "rate.take": (args: { counter: string; count: number; per: number | string }) => { leftMs: number; isFirst: boolean };
  "db.delete": (args: { key: string }) => boolean;
  "db.increment": (args: { key: string; by: number }) => number;
  "db.list": (args: { prefix: string }) => string[];
  "config.set": (args: { key: string; value?: unknown }) => void;
  log: (args: { level: "debug" | "info" | "warn" | "error"; message: string }) => void;
  "timers.sleep": (args: { id: number; ms: number }) => void;
  "timers.cancel": (args: { id: number }) => void;
  "timers.store": (args: {
    method: string;
    id?: string | undefined;
    data?: unknown;
    at?: number;
    after?: number | string;
  }) => string;
  "timers.drop": (args: { id: string }) => boolean;
  "timers.list": (args: { prefix: string }) => TimerInfo[];
  "waits.open": (args: { takesReply: boolean; timeout: number | string }) => string;
  "waits.result": (args: { id: string }) => unknown;
  "waits.resolve": (args: { id: string; result: unknown }) => void;
  "messages.answer": (args: AnswerSpec) => string | undefined;
  "messages.react": (args: { roomId: string; eventId: string; key: string }) => void;
  "keyboards.save": (args: { keyboardId: string; data: unknown }) => void;
  "keyboards.close": (args: { roomId: string; messageId: string }) => void;
  "keyboards.refresh": (args: { roomId: string; messageId: string }) => void;
  "dialogs.read": (args: Conversation) => { state: string | null; data: JsonObject; history: Transition[] };
  "dialogs.setState": (args: Conversation & { state: StateSpec }) => void;
  "dialogs.updateData": (args: Conversation & { data: Record<string, unknown>; drop: string[] }) => void;
  "dialogs.end": (args: Conversation & { reason: "finish" | "clear" }) => void;
  "net.request": (args: {
    url: string;
    method: string;
    headers: Record<string, string>;
    base64?: string | undefined;
    timeout?: number | string | undefined;
  }) => { status: number; url: string; headers: Record<string, string>; base64: string };
  "handlers.declare": (args: { declarations: Declaration[] }) => void;
  "events.emit": (args: { name: string; data?: unknown }) => void;
  "library.call": (args: { module: string; method: string; args: unknown[] }) => { value?: unknown; usage?: string };
  "admin.perform": (args: { name: string; input: unknown }) => { value?: unknown; refusal?: string };
}

export type Method = keyof HostCalls;
export type ArgsOf<M extends Method> = Parameters<HostCalls[M]>[0];
export type ResultOf<M extends Method> = ReturnType<HostCalls[M]>;
