import * as z from "zod";
import type { Logger } from "../../base/log.ts";
import type { Limits } from "../../config/schema.ts";
import { RequestFailure } from "../homeserver.ts";
import type { OutageBackoff } from "./backoff.ts";
import { type Client, endpoint } from "./client.ts";
import { parseEvents, type Received } from "./events.ts";
import { endsHistory, type Viewer } from "./timeline.ts";

interface Pager {
  client: Client;
  backoff: OutageBackoff;
  limits: Limits;
  log: Logger;
  signal: AbortSignal;
}

/**
 * The part of a room's timeline that a limited sync left out: from the last sync's token to the timeline's
 * `prev_batch`.
 */
interface Gap {
  roomId: string;
  since: string;
  until: string;
}

const PAGE_SIZE = 100;
// More than one, since a server may drop the events that the account cannot see after it has applied the limit.
const EVENTS_BEFORE_GAP = 10;
const TRIES_ON_SERVER_ERROR = 5;
// Months of a busy room would not fit in memory. Past this many events, paging goes on only while the events are recent
// enough to be handled (limits.eventAge).
const PLENTY = 10_000;

export const messagesPage = z.object({ chunk: z.array(z.unknown()), end: z.string().nullish() });

/**
 * The events of a gap, oldest first. It is read from its newest end, so that reading can stop at the account's join.
 */
export async function readGap(pager: Pager, gap: Gap, viewer: Viewer): Promise<Received[]> {
  const { roomId, since } = gap;
  const found: Received[] = [];
  const visited = new Set([since]);
  let known: Set<string> | undefined;
  for (let from: string | undefined = gap.until; from !== undefined && !visited.has(from); ) {
    visited.add(from);
    const page = await readPage(pager, roomId, { from, to: since, limit: PAGE_SIZE });
    if (page instanceof RequestFailure) {
      pager.log.warn({ roomId }, `Some missed events cannot be fetched (${page.message}), so they are skipped`);
      break;
    }
    const events = parseEvents(roomId, page.chunk);
    // In a room that was joined during the gap, it is the join that ends the reading.
    if (viewer.wasJoined && events.length > 0) known ??= await idsBefore(pager, gap);
    const firstKnown = events.findIndex(({ event }) => known?.has(event.id));
    found.push(...(firstKnown < 0 ? events : events.slice(0, firstKnown)));
    if (firstKnown >= 0 || events.some((received) => endsHistory(received, viewer))) break;
    if (found.length > PLENTY && events.every(({ event }) => event.ageMs > pager.limits.eventAge)) break;
    from = page.end ?? undefined;
  }
  return found.reverse();
}

/**
 * The ids of the last events before the gap, at which reading must stop. Conduit, Continuwuity and Tuwunel stop at `to`
 * only if it is the very position of an event in the room, which a sync token rarely is, and otherwise page on into
 * events that were handled long ago. They do start from a sync token correctly.
 */
async function idsBefore(pager: Pager, { roomId, since }: Gap): Promise<Set<string>> {
  const page = await readPage(pager, roomId, { from: since, limit: EVENTS_BEFORE_GAP });
  return new Set(page instanceof RequestFailure ? [] : parseEvents(roomId, page.chunk).map(({ event }) => event.id));
}

/** A page of events, newest first, or the failure if the server cannot give it. An outage is waited out. */
async function readPage(
  { client, backoff, signal }: Pager,
  roomId: string,
  span: { from: string; to?: string; limit: number },
): Promise<z.output<typeof messagesPage> | RequestFailure> {
  const query = { dir: "b", ...span };
  for (let serverErrors = 0; ; ) {
    try {
      const path = endpoint`/client/v3/rooms/${roomId}/messages`;
      const page = await client.call(messagesPage, "GET", path, { query, signal });
      backoff.succeeded();
      return page;
    } catch (error) {
      if (!(error instanceof RequestFailure)) throw error;
      // One room that the server cannot page must not hold up all the others for ever.
      if (error.kind === "refused" || (error.kind === "server" && ++serverErrors === TRIES_ON_SERVER_ERROR))
        return error;
      await backoff.waitOut(error);
    }
  }
}
