import type { Occasion } from "../sandbox/run.ts";
import type { EventData } from "../sdk/protocol.ts";

export function occasionOf({ roomId, sender, id, threadId }: EventData, commandOf?: string): Occasion {
  return { roomId, sender, eventId: id, threadId, commandOf };
}
