import * as z from "zod";
import { Locks } from "../../base/async.ts";
import { durationSchema } from "../../base/duration.ts";
import type { Config } from "../../config/schema.ts";
import { type HostCall, hostCall } from "../../sandbox/host-calls.ts";
import type { Run } from "../../sandbox/run.ts";
import { fetchCalls } from "./fetch-calls.ts";
import type { NetworkPolicy } from "./policy.ts";
import { guardedRequest } from "./request.ts";
import { isSafe, requestFields, sendOnce } from "./sending.ts";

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

const requestSchema = z.object({ ...requestFields, timeout: durationSchema.optional() });

/** `utils.request` and `fetch`. */
export function networkCalls(network: ModuleNetwork): HostCall[] {
  return [
    hostCall(
      "net.request",
      requestSchema,
      ({ base64, timeout, ...request }, run) =>
        sendOnce(request, run, async () => {
          const sent = base64 === undefined ? request : { ...request, body: Buffer.from(base64, "base64") };
          const { status, url, headers, body } = await network.request(sent, run, timeout);
          return { status, url, headers, base64: Buffer.from(body).toString("base64") };
        }),
      { isRead: isSafe, target: ["method", "url"], incidental: ["headers"] },
    ),
    ...fetchCalls(network),
  ];
}
