import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "../../base/log.ts";
import { RequestFailure } from "../homeserver.ts";
import { retryDelay } from "../retry.ts";
import { outageOf } from "./backoff.ts";

interface RetryOptions {
  log: Logger;
  /** Aborts when the bot stops. */
  signal: AbortSignal;
  /** For how long a download that fails is tried again. */
  retryMs?: number;
  /** The limit on everything, which also ends a file that trickles in, and a rate limit that does not lift. */
  totalMs?: number;
}

/**
 * Repeats a download for a bounded time, and then logs why it failed and fails as `refused`. Other requests are repeated
 * until they work, but a file may be on another server, for which the homeserver answers 502 for as long as it is gone.
 */
export async function retryDownload(
  attempt: (deadline: AbortSignal) => Promise<Uint8Array>,
  { log, signal, retryMs = 30_000, totalMs = 600_000 }: RetryOptions,
): Promise<Uint8Array> {
  const started = performance.now();
  const deadline = AbortSignal.timeout(totalMs);
  for (let failures = 1; ; failures++) {
    try {
      return await attempt(deadline);
    } catch (error) {
      if (!(error instanceof RequestFailure) || error.kind === "refused") throw error;
      // The file is not to blame while the bot is stopping, is signed out, or has lost its own homeserver. The caller
      // waits those out, as it does for any request.
      if (signal.aborted || error.details.status === 401 || outageOf(log) !== undefined) throw error;
      const delay = retryDelay(error, failures) ?? Infinity;
      const limitMs = error.kind === "throttled" ? totalMs : retryMs;
      if (deadline.aborted || performance.now() - started + delay > limitMs) {
        const reason = deadline.aborted ? `it took more than ${totalMs / 1000} s` : error.message;
        const message = `The file could not be downloaded (${reason}). The server that holds it may be down; try again later, or send the file again.`;
        log.warn(message);
        throw new RequestFailure("refused", message);
      }
      await sleep(delay, undefined, { signal }).catch(() => Promise.reject(error));
    }
  }
}
