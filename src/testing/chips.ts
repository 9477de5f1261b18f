import { ChipRow } from "../matrix/content/chip-row.ts";
import { relationOf } from "../matrix/content/incoming.ts";
import type { RoomEvent } from "../matrix/homeserver.ts";

/** One key under a message, and everyone whose reaction with it stands, the bot included. */
export interface Chip {
  key: string;
  senders: string[];
}

interface Reactions {
  row: ChipRow;
  /** By the id of the reaction's event. */
  standing: Map<string, { key: string; sender: string }>;
}

/**
 * Each message's chips by its id, as drawn by a client that has seen these events arrive. The order depends on
 * reactions that are since gone, so redacted events must still have their content, as in `LocalHomeserver.events`.
 */
export function chipsByMessage(events: readonly RoomEvent[]): Map<string, Chip[]> {
  const byMessage = new Map<string, Reactions>();
  const byReaction = new Map<string, Reactions>();
  for (const { id, type, sender, content, redacts } of events) {
    const annotates = type === "m.reaction" ? relationOf(content).annotates : undefined;
    if (annotates) {
      const reactions = byMessage.get(annotates.eventId) ?? { row: new ChipRow(), standing: new Map() };
      byMessage.set(annotates.eventId, reactions);
      byReaction.set(id, reactions);
      reactions.standing.set(id, { key: annotates.key, sender });
      reactions.row.add(annotates.key);
    } else if (redacts !== undefined) {
      const reactions = byReaction.get(redacts);
      // A user and the bot may both redact the same tap, and only the first of them removes it.
      const removed = reactions?.standing.get(redacts);
      if (!reactions || !removed) continue;
      reactions.standing.delete(redacts);
      reactions.row.remove(removed.key);
    }
  }
  return new Map([...byMessage].map(([id, reactions]) => [id, chipsOf(reactions)]));
}

function chipsOf({ row, standing }: Reactions): Chip[] {
  const all = [...standing.values()];
  return row.keys.map((key) => ({ key, senders: all.filter((each) => each.key === key).map(({ sender }) => sender) }));
}
