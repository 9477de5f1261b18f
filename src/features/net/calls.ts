import * as z from "zod";
import { durationSchema } from "../../base/duration.ts";
import type { Config } from "../../config/schema.ts";
import { type HostCall, hostCall } from "../../sandbox/host-calls.ts";
import type { Run } from "../../sandbox/run.ts";
import { fetchCalls } from "./fetch-calls.ts";
import type { HttpRequest } from "./hops.ts";
import type { NetworkPolicy } from "./policy.ts";
import { ConcurrencyQuota } from "./quota.ts";
import { guardedRequest, type HttpResponse } from "./request.ts";
import { isSafe, requestFields, sendOnce } from "./sending.ts";

const REQUESTS_AT_ONCE = 32;
// Bodies are gathered outside the module's memory. A request to a silent server holds none, so it does not count here.
const BODIES_AT_ONCE = 6;

/** The network, as far as each module's permissions reach. */
export class ModuleNetwork {
  readonly #requests = new ConcurrencyQuota(REQUESTS_AT_ONCE);
  readonly #bodies = new ConcurrencyQuota(BODIES_AT_ONCE);

  constructor(
    private readonly config: Pick<Config, "limits">,
    readonly policy: NetworkPolicy,
  ) {}

  async request(request: HttpRequest, { caller, signal }: Run, timeoutMs?: number): Promise<HttpResponse> {
    const { limits } = this.config;
    const policy = {
      ...this.policy.reachOf(caller, request.url),
      maxBytes: limits.httpResponse,
      timeoutMs: Math.min(timeoutMs || Infinity, limits.httpTime),
      signal,
      readInTurn: (read: () => Promise<Buffer>) => this.#bodies.during(caller.key, read),
    };
    return this.#requests.during(caller.key, () => guardedRequest(request, policy));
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
