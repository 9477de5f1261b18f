import { setTimeout as sleep } from "node:timers/promises";
import { PlainError } from "../base/errors.ts";
import { RequestFailure } from "./homeserver.ts";

const MOST_SERVER_ERRORS = 10;

/** How long to wait after a request's `failures`th failure in a row; undefined when it is time to give up. */
export function retryDelay(failure: RequestFailure, failures: number): number | undefined {
  if (failure.kind === "refused" || (failure.kind === "server" && failures >= MOST_SERVER_ERRORS)) return undefined;
  return failure.details.retryAfterMs ?? Math.min(15_000, 250 * 2 ** (failures - 1));
}

/** Repeats a request that is safe to repeat until it works, is refused, or `signal` aborts. */
export async function withRetries<T>(request: () => Promise<T>, signal: AbortSignal): Promise<T> {
  for (let failures = 1; ; failures++) {
    try {
      return await request();
    } catch (error) {
      if (!(error instanceof RequestFailure)) throw error;
      const delay = retryDelay(error, failures);
      if (delay === undefined) throw new PlainError(error.message);
      await sleep(delay, undefined, { signal });
    }
  }
}
