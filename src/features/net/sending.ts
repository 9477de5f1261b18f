// What the calls behind `utils.request` and `fetch` have in common: a request's form, and how it is journalled.
import * as z from "zod";
import { PlainError } from "../../base/errors.ts";
import type { RawArgs } from "../../sandbox/host-calls.ts";
import type { Run } from "../../sandbox/run.ts";

export const requestFields = {
  url: z.string().max(16_384),
  method: z.string().max(32),
  headers: z.record(z.string(), z.string().max(16_384)),
  base64: z.string().optional(),
};

/** Whether HTTP says that the request changes nothing. */
export const isSafe = ({ method }: RawArgs): boolean => method === "GET" || method === "HEAD" || method === "OPTIONS";

/** Has `send` make the request, unless an earlier attempt at the handler saved how it ended. */
export async function sendOnce<T extends object>(request: RawArgs, run: Run, send: () => Promise<T>): Promise<T> {
  if (isSafe(request)) return run.steps.fetch("request", send, "outside");
  // A request that fails may still have had its effect, so the failure is saved as a result is, and it is not sent again.
  const attempt = (): Promise<T | { failure: string }> =>
    send().catch((error: unknown) => {
      if (run.signal.aborted || !(error instanceof PlainError)) throw error;
      return { failure: error.message };
    });
  const outcome = await run.steps.task("request", attempt, "outside");
  if ("failure" in outcome) throw new PlainError(outcome.failure);
  return outcome;
}
