// What crosses the sandbox's wall, as types. The host checks all that comes out against schemas of its own.

import type { LocaleUpdate } from "./i18n/locale.ts";
import type { HandlerSelection } from "./selection.ts";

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
  isFromBot?: true | undefined;
  stateKey?: string | undefined;
  prevContent?: Record<string, unknown> | undefined;
  threadId?: string | undefined;
  replyToId?: string | undefined;
}

/** The message of the built-in `.cancel`, with whether the host found a dialog or a wait to end. */
export interface CancelEventData extends EventData {
  hasCancelled: boolean;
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
  /** It was typed as a message of its own, which may be far below the keyboard's. */
  isBare?: boolean | undefined;
  /** Missing from a press that was stored before it existed. */
  tapsStay?: boolean | undefined;
  payload: unknown;
  data: unknown;
}

export interface WebhookData {
  method: string;
  query: Record<string, string>;
  headers: Record<string, string>;
  text: string;
  data: unknown;
  /** The room that the owner chose for the route, or the module for a webhook that it made. */
  roomId?: string | undefined;
  hook?: { id: string; data: unknown } | undefined;
}

/** A webhook that `utils.createWebhook` made. */
export interface WebhookInfo<Data = unknown> {
  id: string;
  /** Where a sender reaches it. It is no secret, and opens nothing by itself. */
  url: string;
  roomId: string;
  data: Data;
  /** It refuses every request until it has one. */
  hasSecret: boolean;
}

export type WebhookResult = { status: number; text: string } | { status: number; json: unknown };

export type CallbackRef = { method: string } | { closure: number };
export type Hook = "onInstall" | "onLoad" | "onStart" | "onStop";

export type Invocation =
  | {
      kind: "load";
      userId: string;
      isPersonal?: boolean | undefined;
      logRoom?: string | undefined;
      config: Record<string, unknown>;
      roomConfigs?: RoomConfig[] | undefined;
      /** The keys that `Meta.permissions` names as `net:setting:<key>`. */
      hostKeys: string[];
      handlers: HandlerSelection;
      /** A test's replacements, as the source of a function for each name. */
      services?: Record<string, string> | undefined;
    }
  | { kind: "hook"; hook: Hook }
  | { kind: "command"; name: string; event: EventData; isPiped: boolean }
  | { kind: "listen"; name: string; data?: unknown }
  | { kind: "state"; state: string; event: EventData }
  | { kind: "watch" | "event" | "intercept"; event: EventData }
  | { kind: "cron"; method: string }
  | { kind: "timer"; method: string; timer: Timer }
  | { kind: "provide" | "workflow"; method: string; args: unknown[] }
  | { kind: "press"; callback: CallbackRef; press: PressData }
  | { kind: "webhook"; name: string; request: WebhookData }
  | { kind: "release"; closure: number }
  | { kind: "describeConfig"; roomId?: string | undefined }
  | { kind: "configure"; key: string; given: Assignment; roomId?: string | undefined }
  /** Before and after the host stores a bot-wide value by itself. */
  | { kind: "checkSetting" | "settingChanged"; key: string; value?: unknown }
  | { kind: "roomUpgraded"; from: string; to: string };

/** A room's own values of a module's settings. */
export interface RoomConfig {
  /** The room's id, and then those of the rooms that it has replaced. */
  ids: string[];
  values: Record<string, unknown>;
}

export type Outcome =
  | { status: "done"; value?: unknown }
  /** The user's input was wrong. */
  | { status: "usage"; message: string }
  /** A required setting has no value. */
  | { status: "unconfigured"; key: string }
  | { status: "error"; message: string; stack: string };

/** A setting's stored value, as a run read it after `position` outcomes. */
export interface SettingReading {
  position: number;
  /** The key, for the value that holds in the run's own room. `config.ts` makes up the names of other readings. */
  key: string;
  value?: unknown;
}

/** What a run has read with no call to the host. */
export interface Readings {
  clock?: number[] | undefined;
  settings?: SettingReading[] | undefined;
}

/** What earlier attempts at a run have read: all its settings, and the clock up to the first of their outcomes. */
export interface EarlierReadings extends Readings {
  outcomes: number;
}

export type HostMessage =
  | ({
      type: "invoke";
      run: number;
      /** For `Math.random`, whose numbers give their seed away. */
      seed: string;
      /** For `crypto`. */
      secretSeed: string;
      /** Undefined for a run of which nothing is recorded. */
      earlier?: EarlierReadings | undefined;
      prefix: string;
      /** The room that the run is handling. */
      roomId?: string | undefined;
      invocation: Invocation;
    } & LocaleUpdate)
  /** The run has changed its own language or time zone. */
  | ({ type: "locale"; run: number } & LocaleUpdate)
  | {
      type: "result";
      call: number;
      value?: unknown;
      error?: string | undefined;
      /** The keyboard's data, if others may have changed it since the run last saw it. */
      shared?: unknown;
      /** The outcome's place in the run's log, and what an earlier attempt read from the clock after it. */
      position?: number | undefined;
      clock?: number[] | undefined;
    };

export type GuestMessage =
  /** With no `call` to name it, it gets no result: the run's outcome waits for it, and is an error if it fails. */
  | ({ type: "call"; run: number; call?: number | undefined; method: string; args?: unknown } & Readings)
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
    | "intercept"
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
  /** Whether it holds a host that the module may reach. */
  host: boolean;
  /** Whether a room can have a value of its own. */
  perRoom: boolean;
  /** When a room was asked about: whether the value is that room's own. */
  isOwn?: boolean | undefined;
  /** When none was: how many rooms have their own. */
  rooms?: number | undefined;
  /** Whether it has a value, its default included. An empty secret has none. */
  isSet: boolean;
  /** Never present for a secret. */
  value?: unknown;
  /** JSON Schema, where the zod schema can be written as one. */
  schema?: unknown;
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

/** A stored timer that has fired. Give it to `utils.answer` as `event` to answer where it was set. */
export interface Timer<Data = unknown> {
  readonly timerId: string;
  readonly data: Data;
  /** Milliseconds since 1970. After downtime it is in the past. */
  readonly dueAt: number;
  /** Of the event that was being handled when it was set; empty if there was none. */
  readonly roomId: string;
  readonly sender: string;
  readonly threadId?: string | undefined;
  readonly messageId?: string | undefined;
}

/** A setting's new value: text as the owner would type it, or JSON. The text `null` restores the default. */
export type Assignment = { text: string | null } | { value: unknown };
