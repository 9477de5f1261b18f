import type { RoomEvent } from "../matrix/homeserver.ts";
import type { Gesture, WebhookData } from "../sdk/protocol.ts";
import type { EventContext } from "./event-context.ts";

/** A tap on a keyboard, before it is known whether the presser is allowed. */
export interface Press {
  messageId: string;
  key: string;
  gesture: Gesture;
  /** The reaction that `removeClicked` takes away. */
  reactionId?: string | undefined;
  /** The second tap of a double tap. */
  isRepeat?: boolean | undefined;
  /** Typed as a message of its own, and not as a reply. */
  isBare?: boolean | undefined;
}

/** The work that waits in the inbox and in timers. It is stored, so a kind may gain fields but never lose one. */
export type Task =
  /** `sentAt` is by the bot's clock. Unlike the event's age, it stays true while the task waits. */
  | {
      kind: "event";
      event: RoomEvent;
      press?: Press | undefined;
      catchUp: boolean;
      sentAt?: number;
      /** It was older than `limits.eventAge` when it arrived. */
      isStale?: true | undefined;
    }
  /** An event that is taken in only once those before it have had their effect. See `Recovery`. */
  | { kind: "recover"; event: RoomEvent; catchUp: boolean; sentAt: number; pressTags?: string[] | undefined }
  | { kind: "join"; roomId: string; via: string[] }
  | { kind: "greet"; roomId: string; owner: string }
  | { kind: "leave"; roomId: string }
  | { kind: "cron"; module: string; cronId: string; dueAt: number }
  | {
      kind: "timer";
      module: string;
      method: string;
      timerId: string;
      dueAt: number;
      data?: unknown;
      /** The context of the run that set it. Stored rows know the field by this name. */
      occasion?: EventContext | undefined;
    }
  | { kind: "moduleEvent"; module: string; name: string; data?: unknown; depth: number }
  /** `route` is the declared webhook that serves a made one. */
  | { kind: "webhook"; module: string; name: string; route?: string | undefined; request: WebhookData }
  /** A message that shows a webhook's secret. See `Handover.conceal`. */
  | { kind: "conceal"; roomId: string; txnId: string; eventId?: string }
  | { kind: "expireKeyboard"; keyboardId: string }
  | { kind: "install" };
