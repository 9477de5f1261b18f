import type { EventData, Rich } from "../protocol.ts";

export interface EventRef {
  roomId: string;
  eventId: string;
}

/** What became of a broadcast in one room. */
export type BroadcastResult =
  { roomId: string; ok: true; eventId: string } | { roomId: string; ok: false; error: string };

export interface HelperCalls {
  "durations.parse": (args: { duration: number | string }) => number;
  "messages.broadcast": (args: { roomIds: string[]; text: Rich }) => BroadcastResult[];
  "messages.markdown": (args: { source: string }) => string;
  "rooms.repliedTo": (args: EventRef) => EventData | undefined;
  "rooms.download": (args: EventRef) => { base64: string; name: string; mimeType: string };
  "rooms.history": (args: { roomId: string; limit: number }) => EventData[];
  "rooms.isDirect": (args: { roomId: string }) => boolean;
  "rooms.displayName": (args: { userId: string }) => string;
  "rooms.typing": (args: { roomId: string; isTyping: boolean }) => void;
  "rooms.pins": (args: { roomId: string }) => string[];
  "rooms.pin": (args: EventRef & { isPinned: boolean }) => void;
  "rooms.redact": (args: EventRef & { reason?: string | undefined }) => void;
  "rooms.membership": (args: {
    roomId: string;
    userId: string;
    change: "kick" | "ban" | "unban";
    reason?: string | undefined;
  }) => void;
}
