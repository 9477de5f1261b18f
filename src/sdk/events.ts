import { deliver } from "./answer.ts";
import { call } from "./host.ts";
import type { EventData } from "./protocol.ts";
import type { MessageEvent } from "./types.ts";

export function toEvent(event: EventData): MessageEvent {
  return {
    ...event,
    reply: (text, options) => deliver(text, { ...options, event }),
    react: (key) => call("messages.react", { roomId: event.roomId, eventId: event.id, key }),
  };
}
