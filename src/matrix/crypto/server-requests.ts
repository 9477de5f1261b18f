import { within } from "../../base/async.ts";
import { RequestFailure } from "../homeserver.ts";
import { serverOf } from "../id-parts.ts";

/** Longer than a homeserver waits for another server, so that its answer, which names that server as failed, arrives. */
export const KEY_REQUEST_TIMEOUT_MS = 60_000;
/** How long a request may keep a write waiting. After that the write gives its place in the send queue to others. */
export const PATIENCE_MS = 3000;
const RETRY_MS = 1000;

/** A request about the keys of some users of one server. */
export interface ServerRequest {
  server: string;
  startedAt: number;
  /** Resolves, once the Olm machine has the answer, to whether that server could be reached. */
  done: Promise<boolean>;
}

/**
 * The key requests of one kind that are under way. The homeserver answers a request only when every server in it has
 * answered or timed out, so each request is about a single server, and a silent one delays nobody else's users.
 */
export class ServerRequests {
  readonly #byUser = new Map<string, ServerRequest>();

  /** The requests that cover these users. `perform` is started, once for each server, for those who have none yet. */
  cover(userIds: string[], perform: (userIds: string[]) => Promise<boolean>): ServerRequest[] {
    const byServer = new Map<string, string[]>();
    for (const userId of userIds.filter((id) => !this.#byUser.has(id))) {
      const group = byServer.get(serverOf(userId)) ?? [];
      byServer.set(serverOf(userId), group);
      group.push(userId);
    }
    for (const [server, group] of byServer) {
      const done = perform(group).finally(() => {
        for (const userId of group) this.#byUser.delete(userId);
      });
      // Whoever started it may have stopped waiting by the time it fails.
      done.catch(() => {});
      const request = { server, startedAt: performance.now(), done };
      for (const userId of group) this.#byUser.set(userId, request);
    }
    return [...new Set(userIds.flatMap((userId) => this.#byUser.get(userId) ?? []))];
  }
}

/** Waits for the requests, however long they take. */
export async function waitFully(requests: ServerRequest[]): Promise<void> {
  await Promise.all(requests.map(({ done }) => done));
}

/** Waits for the requests, but fails as `unavailable` once one is older than `PATIENCE_MS`. The request itself goes on. */
export async function waitBriefly(requests: ServerRequest[]): Promise<void> {
  await Promise.all(
    requests.map(async ({ server, startedAt, done }) => {
      if ((await within(Math.max(0, startedAt + PATIENCE_MS - performance.now()), done)) !== undefined) return;
      throw new RequestFailure("unavailable", `${server} has yet to give its users' keys`, { retryAfterMs: RETRY_MS });
    }),
  );
}
