import { relationOf } from "../../matrix/content/incoming.ts";
import { MESSAGE, mediaOf } from "../../matrix/content/outgoing.ts";
import type { Homeserver, RoomEvent } from "../../matrix/homeserver.ts";
import { isFromKeymoji } from "../../matrix/marker.ts";
import { withRetries } from "../../matrix/retry.ts";
import type { NearbyFile } from "../../sdk/operations/installing.ts";

// Time to pick a file and then type a command; but a file that follows was sent with the same press of Enter.
const BEFORE_MS = 2 * 60_000;
const AFTER_MS = 10_000;
const PAGE_SIZE = 30;
const MOST_PAGES = 5;

/** A command, which may have been sent together with a file. */
interface Command {
  roomId: string;
  sender: string;
  threadId?: string | undefined;
  timestamp: number;
}

function isFileBeside({ type, sender, content, timestamp }: RoomEvent, command: Command): boolean {
  const { threadId, replaces } = relationOf(content);
  // On a person's own account, the files that modules send have the owner as their sender too.
  const isOwn = sender === command.sender && !isFromKeymoji(content);
  // A client may call a .ts file a video, so only pictures can be ruled out by their type.
  const isFile = type === MESSAGE && mediaOf(content) !== undefined && content.msgtype !== "m.image";
  // Both times come from the sender's server, so the bot's own clock plays no part.
  const isNear = timestamp >= command.timestamp - BEFORE_MS && timestamp <= command.timestamp + AFTER_MS;
  return isOwn && isFile && isNear && replaces === undefined && threadId === command.threadId;
}

/** The file that a command's sender posted closest in time to it, in the same room and thread. */
export async function findNearbyFile(
  homeserver: Homeserver,
  command: Command,
  signal: AbortSignal,
): Promise<NearbyFile | undefined> {
  const files: NearbyFile[] = [];
  let from: string | undefined;
  for (let pages = 0; pages < MOST_PAGES; pages++) {
    const { events, next } = await withRetries(() => homeserver.history(command.roomId, PAGE_SIZE, from), signal);
    for (const event of events)
      if (isFileBeside(event, command))
        files.push({ eventId: event.id, offsetMs: event.timestamp - command.timestamp });
    const isPast = (events.at(-1)?.timestamp ?? Infinity) < command.timestamp - BEFORE_MS;
    if (isPast || next === undefined) break;
    from = next;
  }
  return files.sort((a, b) => Math.abs(a.offsetMs) - Math.abs(b.offsetMs))[0];
}
