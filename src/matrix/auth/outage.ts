import type { Logger } from "../../base/log.ts";
import type { Config } from "../../config/schema.ts";
import { OutageBackoff } from "../client/backoff.ts";
import { RequestFailure } from "../homeserver.ts";

/** Whether something answered at the address, and said that the server is out of order for now. */
export function isOutage(error: unknown): error is RequestFailure {
  return error instanceof RequestFailure && error.kind !== "refused" && (error.details.status ?? 0) >= 500;
}

/**
 * Repeats a step of signing in while the server is out of order, which the step shows by the `cause` of its error. An
 * address at which nothing has answered yet may be mistyped, so that failure is reported and not waited out.
 */
export async function outlastingOutage<T>(
  server: string,
  { log, signal = new AbortController().signal, config }: { log: Logger; signal?: AbortSignal; config: Config },
  step: () => Promise<T>,
): Promise<T> {
  const backoff = new OutageBackoff(server, log, signal);
  for (let hasWaited = false; ; hasWaited = true) {
    try {
      const result = await step();
      backoff.succeeded();
      return result;
    } catch (error) {
      const cause = error instanceof Error ? error.cause : undefined;
      // A server that is restarting may also drop connections, and limit the sign-ins that were repeated meanwhile.
      const isStillDown =
        hasWaited && cause instanceof RequestFailure && (cause.kind === "throttled" || !cause.details.status);
      // Several accounts that sign in at once use up the server's allowance for one address.
      const isInLine = config.account !== undefined && cause instanceof RequestFailure && cause.kind === "throttled";
      if (!isOutage(cause) && !isStillDown && !isInLine) throw error;
      await backoff.waitOut(cause);
    }
  }
}
