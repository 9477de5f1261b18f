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
const TRIES_ON_SERVER_ERROR = 5;
// Months of a busy room would not fit in memory. Past this many events, paging goes on only while the events are recent
// enough to be handled (limits.eventAge).
const PLENTY = 10_000;

export const messagesPage = z.object({ chunk: z.array(z.unknown()), end: z.string().nullish() });

/**
 * The events of a gap, oldest first. It is read from its newest end, so that reading can stop at the account's join.
 */
export async function readGap(pager: Pager, gap: Gap, viewer: Viewer): Promise<Received[]> {
  const found: Received[] = [];
  const visited = new Set([gap.since]);
  for (let from: string | undefined = gap.until; from !== undefined && !visited.has(from); ) {
    visited.add(from);
    const page = await readPage(pager, gap, from);
    const events = parseEvents(gap.roomId, page.chunk);
    found.push(...events);
    if (events.some((received) => endsHistory(received, viewer))) break;
    if (found.length > PLENTY && events.every(({ event }) => event.ageMs > pager.limits.eventAge)) break;
    from = page.end ?? undefined;
  }
  return found.reverse();
}

async function readPage(pager: Pager, { roomId, since }: Gap, from: string): Promise<z.output<typeof messagesPage>> {
  const { client, backoff, log, signal } = pager;
  const query = { dir: "b", from, to: since, limit: PAGE_SIZE };
  for (let serverErrors = 0; ; ) {
    try {
      const path = endpoint`/client/v3/rooms/${roomId}/messages`;
      const page = await client.call(messagesPage, "GET", path, { query, signal });
      backoff.succeeded();
      return page;
    } catch (error) {
      if (!(error instanceof RequestFailure)) throw error;
      // One room that the server cannot page must not hold up all the others for ever.
      if (error.kind === "refused" || (error.kind === "server" && ++serverErrors === TRIES_ON_SERVER_ERROR)) {
        log.warn({ roomId }, `Some missed events cannot be fetched (${error.message}), so they are skipped`);
        return { chunk: [] };
      }
      await backoff.waitOut(error);
    }
  }
}
