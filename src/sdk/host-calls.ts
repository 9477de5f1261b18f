import type { AnswerSpec } from "./answer-spec.ts";
import type { HelperCalls } from "./helpers/protocol.ts";
import type { ImageInfo, ImageOptions } from "./image-spec.ts";
import type {
  Conversation,
  Declaration,
  JsonObject,
  StateSpec,
  TimerInfo,
  Transition,
  WebhookInfo,
} from "./protocol.ts";
import type { WorkflowCalls } from "./workflows/protocol.ts";

/** Every host call: its arguments, and what it resolves to. */
export interface HostCalls extends HelperCalls, WorkflowCalls {
  "db.get": (args: { key: string }) => unknown;
  "db.set": (args: { key: string; value?: unknown; ttl?: number | string | undefined }) => void;
  "db.compareAndSet": (args: {
    key: string;
    expected?: unknown;
    value?: unknown;
    ttl?: number | string | undefined;
    /** Without a `ttl`, the value's expiry stays as it is. */
    keepsExpiry?: boolean;
  }) => boolean;
  "db.collection": (args: Record<string, unknown>) => unknown;
  "rate.take": (args: { counter: string; count: number; per: number | string }) => { leftMs: number; isFirst: boolean };
  "db.delete": (args: { key: string }) => boolean;
  "db.increment": (args: { key: string; by: number }) => number;
  "db.list": (args: { prefix: string }) => string[];
  "config.set": (args: { key: string; value?: unknown }) => void;
  /** Gives the room's id, and then those of the rooms that it has replaced. */
  "config.setInRoom": (args: { roomId: string; key: string; value?: unknown }) => string[];
  log: (args: { level: "debug" | "info" | "warn" | "error"; message: string }) => void;
  "timers.sleep": (args: { id: number; ms: number; from: number }) => void;
  "timers.cancel": (args: { id: number }) => void;
  "timers.store": (args: {
    method: string;
    id?: string | undefined;
    data?: unknown;
    at?: number;
    after?: number | string;
  }) => string;
  "timers.drop": (args: { id: string }) => boolean;
  "rooms.key": (args: { roomId: string }) => string;
  "timers.list": (args: { prefix: string }) => TimerInfo[];
  "webhooks.create": (args: {
    route: string;
    id?: string | undefined;
    roomId?: string | undefined;
    data?: unknown;
  }) => WebhookInfo;
  "webhooks.renew": (args: { id: string }) => boolean;
  "webhooks.delete": (args: { id: string }) => boolean;
  "webhooks.list": (args: { prefix: string }) => WebhookInfo[];
  "images.measure": (args: { base64: string }) => ImageInfo;
  "images.convert": (args: { base64: string; options: ImageOptions }) => ImageInfo & { base64: string };
  "waits.open": (args: { takesReply: boolean; timeout: number | string }) => string;
  "waits.result": (args: { id: string }) => unknown;
  "waits.resolve": (args: { id: string; result: unknown }) => void;
  "messages.answer": (args: AnswerSpec) => string | undefined;
  "messages.react": (args: { roomId: string; eventId: string; key: string }) => void;
  "keyboards.save": (args: { keyboardId: string; data: unknown }) => void;
  /** `movedTo`: the message in which the keyboard's screen goes on. The old one then stays as it is, legend and all. */
  "keyboards.close": (args: { roomId: string; messageId: string; movedTo?: string }) => void;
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
  /** `id` is for `net.abort`. `rest` names what is left of the body after `base64`, if anything is. */
  "net.fetch": (args: {
    id: number;
    url: string;
    method: string;
    headers: Record<string, string>;
    base64?: string | undefined;
    redirect: "follow" | "manual" | "error";
  }) => { status: number; statusText: string; url: string; headers: [string, string][]; base64: string; rest?: string };
  "net.abort": (args: { id: number }) => void;
  /** Undefined if the connection has been lost on this side, as in a restart. */
  "net.read": (args: { body: string; part: number }) => { base64: string; isDone: boolean } | undefined;
  "net.close": (args: { body: string }) => void;
  "handlers.declare": (args: { declarations: Declaration[] }) => void;
  "events.emit": (args: { name: string; data?: unknown }) => void;
  "library.call": (args: { module: string; method: string; args: unknown[] }) => { value?: unknown; usage?: string };
  "admin.perform": (args: { name: string; input: unknown }) => { value?: unknown; refusal?: string };
}

export type Method = keyof HostCalls;

export type ArgsOf<M extends Method> = Parameters<HostCalls[M]>[0];

export type ResultOf<M extends Method> = ReturnType<HostCalls[M]>;
