import * as z from "zod";
import { Locks } from "../../base/async.ts";
import { durationSchema } from "../../base/duration.ts";
import { PlainError } from "../../base/errors.ts";
import type { Config } from "../../config/schema.ts";
import { type HostCall, hostCall, type RawArgs } from "../../sandbox/host-calls.ts";
import type { Run } from "../../sandbox/run.ts";
import type { ResultOf } from "../../sdk/host-calls.ts";
import type { NetworkPolicy } from "./policy.ts";
import { guardedRequest } from "./request.ts";

type Request = Parameters<typeof guardedRequest>[0];
type Response = Awaited<ReturnType<typeof guardedRequest>>;

// Responses are held outside the module's memory until it reads them, so only a few may be under way.
const REQUESTS_AT_ONCE = 6;

/** The network, as far as each module's permissions reach. */
export class ModuleNetwork {
  readonly #locks = new Locks();
  readonly #waiting = new Map<string, number[]>();

  constructor(
    private readonly config: Pick<Config, "limits">,
    readonly policy: NetworkPolicy,
  ) {}

  async request(request: Request, { caller, signal }: Run, timeoutMs?: number): Promise<Response> {
    const { limits } = this.config;
    const policy = {
      ...this.policy.reachOf(caller, request.url),
      maxBytes: limits.httpResponse,
      timeoutMs: Math.min(timeoutMs || Infinity, limits.httpTime),
      signal,
    };
    const queues = this.#waiting.get(caller.key) ?? new Array<number>(REQUESTS_AT_ONCE).fill(0);
    this.#waiting.set(caller.key, queues);
    const shortest = queues.indexOf(Math.min(...queues));
    queues[shortest] = (queues[shortest] ?? 0) + 1;
    try {
      return await this.#locks.during(`${caller.key} ${shortest}`, () => guardedRequest(request, policy));
    } finally {
      queues[shortest] = (queues[shortest] ?? 1) - 1;
    }
  }
}

const requestSchema = z.object({
  url: z.string().max(16_384),
  method: z.string().max(32),
  headers: z.record(z.string(), z.string().max(16_384)),
  base64: z.string().optional(),
  timeout: durationSchema.optional(),
});

type Attempt = ResultOf<"net.request"> | { failure: string };

/** Whether HTTP says that the request changes nothing. */
const isSafe = ({ method }: RawArgs): boolean => method === "GET" || method === "HEAD" || method === "OPTIONS";

// A request that fails may still have had its effect, so the failure is saved as a result is, and it is not sent again.
async function attempt(ask: () => Promise<Attempt>, { signal }: Run): Promise<Attempt> {
  try {
    return await ask();
  } catch (error) {
    if (signal.aborted || !(error instanceof PlainError)) throw error;
    return { failure: error.message };
  }
}

function unwrap(attempt: Attempt): ResultOf<"net.request"> {
  if ("failure" in attempt) throw new PlainError(attempt.failure);
  return attempt;
}

/** `utils.request`. */
export function networkCalls(network: ModuleNetwork): HostCall[] {
  return [
    hostCall(
      "net.request",
      requestSchema,
      ({ base64, timeout, ...request }, run) => {
        const ask = async (): Promise<ResultOf<"net.request">> => {
          const sent = base64 === undefined ? request : { ...request, body: Buffer.from(base64, "base64") };
          const { body, ...response } = await network.request(sent, run, timeout);
          return { ...response, base64: Buffer.from(body).toString("base64") };
        };
        if (isSafe(request)) return run.steps.fetch("request", ask, "outside");
        return run.steps.task<Attempt>("request", () => attempt(ask, run), "outside").then(unwrap);
      },
      { isRead: isSafe, target: ["method", "url"], incidental: ["headers"] },
    ),
  ];
}
