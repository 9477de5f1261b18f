import type { EventData } from "../sdk/protocol.ts";

export function contextOf({ roomId, sender, id, threadId }: EventData, commandOf?: string): EventContext {
  return { roomId, sender, eventId: id, threadId, commandOf };
}

/** What a run is handling. Lifecycle hooks and cron handle nothing; a webhook has only a room, so the rest is empty. */
export interface EventContext {
  roomId: string;
  sender: string;
  /** The event, or the message whose keyboard was pressed. */
  eventId: string;
  threadId?: string | undefined;
  /** If the event was typed as a command: the key of the module that answers it, which in a pipeline is the last. */
  commandOf?: string | undefined;
}
