import { messageOf, PlainError } from "../base/errors.ts";
import { coversHost, targetOf } from "../base/hosts.ts";
import type { ModuleNetwork } from "../features/net/calls.ts";
import { firstHop, type Hop, type HttpRequest, nextHop } from "../features/net/hops.ts";
import { guardedRequest, type HttpResponse } from "../features/net/request.ts";
import type { Stub, StubRequest, StubResponse } from "./types.ts";

const MOST_REDIRECTS = 10;

/** Stands in for the network, behind the check of a module's permissions. */
export class HttpStubs {
  readonly requests: StubRequest[] = [];
  readonly #stubs: { fits(hop: Hop): boolean; stub: Stub }[] = [];

  add(address: string, stub: Stub): void {
    const [, method, rest = "", wildcard] = /^(?:([A-Z]+) +)?(.*?)(\*)?$/s.exec(address) ?? [];
    const wanted = URL.parse(rest);
    if (!wanted || !/^https?:$/.test(wanted.protocol))
      throw new PlainError(`"${address}" cannot be stubbed; write a whole address, as in "GET https://example.org/*".`);
    const fits = ({ url, method: used }: Hop): boolean => {
      const asked = wanted.search ? url.href : url.origin + url.pathname;
      return (method ?? used) === used && (wildcard ? asked.startsWith(wanted.href) : asked === wanted.href);
    };
    this.#stubs.push({ fits, stub });
  }

  /** From now on, nothing that a module asks of `network` leaves the process. */
  replace(network: ModuleNetwork): void {
    network.request = async (request, { caller }) =>
      this.#follow(request, network.policy.reachOf(caller, request.url).hosts);
  }

  async #follow(request: HttpRequest, hosts: string[]): Promise<HttpResponse> {
    let hop = firstHop(request);
    for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
      const { url } = hop;
      // With no host permitted, the real client refuses in its own words, before any look-up.
      if (!hosts.some((rule) => coversHost(rule, targetOf(url))))
        return guardedRequest(
          { url: url.href, method: "GET", headers: {} },
          { hosts: [], allowPrivate: false, maxBytes: 0, timeoutMs: 1000 },
        );
      const response = toResponse(url, await this.#answer(hop));
      const next = nextHop(hop, response.status, response.headers.location);
      if (!next) return response;
      hop = next;
    }
    throw new PlainError(`The request to ${hop.url.host} was redirected more than ${MOST_REDIRECTS} times.`);
  }

  async #answer(hop: Hop): Promise<StubResponse> {
    const { url, method } = hop;
    const body = new TextDecoder().decode(hop.body);
    const request = { method, url: url.href, headers: Object.fromEntries(hop.headers), body };
    this.requests.push(request);
    const stub = this.#stubs.findLast(({ fits }) => fits(hop))?.stub;
    if (!stub) throw new PlainError(`No stub answers ${method} ${url.origin}${url.pathname}; add one with bot.stub.`);
    try {
      return typeof stub === "function" ? await stub(request) : stub;
    } catch (error) {
      throw new PlainError(`The request to ${url.host} failed: ${messageOf(error)}`);
    }
  }
}

function toResponse(url: URL, { status = 200, headers = {}, body = "", json }: StubResponse): HttpResponse {
  const given = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]));
  const content = json === undefined ? body : JSON.stringify(json);
  return {
    status,
    url: url.href,
    headers: json === undefined ? given : { "content-type": "application/json", ...given },
    body: typeof content === "string" ? new TextEncoder().encode(content) : content,
  };
}
