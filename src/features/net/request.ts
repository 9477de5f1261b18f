import { setMaxListeners } from "node:events";
import { isIP } from "node:net";
import { buffer } from "node:stream/consumers";
import { mayConnect } from "../../base/addresses.ts";
import { certificateProblem } from "../../base/certificates.ts";
import { codeOf, PlainError } from "../../base/errors.ts";
import { coversHost, targetOf } from "../../base/hosts.ts";
import { proxyProblem, proxyRefusal } from "../../base/proxy.ts";
import { type Chunks, decodeBody } from "./body.ts";
import { BodyReader } from "./body-reader.ts";
import { firstHop, type Hop, type HttpRequest, nextHop } from "./hops.ts";
import { type AddressPolicy, privateAddress, type Route, routesTo } from "./routes.ts";

export interface RequestPolicy extends AddressPolicy {
  /** The module's `net:` permissions without the prefix, or "any" for an owner's download. */
  hosts: string[] | "any";
  maxBytes: number;
  /** For everything: look-ups, redirects and the body. The `rest` of a body may be silent for this long at a time. */
  timeoutMs: number;
  signal?: AbortSignal;
  /** Reads a body when there is room for it. Without this, it is read at once. */
  readInTurn?(read: () => Promise<Buffer>): Promise<Buffer>;
}

export interface HttpResponse {
  status: number;
  /** Where the redirects ended. */
  url: string;
  headers: Record<string, string>;
  /** Each Set-Cookie header by itself, since they cannot be told apart once they are joined. */
  cookies?: string[];
  body: Uint8Array;
  /** What follows `body` in the answer to a streamed request. It holds the connection, and must be closed. */
  rest?: BodyReader | undefined;
}

const MOST_REDIRECTS = 10;
// Most bodies follow their head at once. They are then journalled with it, and no restart can come between the two.
const PROMPT_BODY_MS = 250;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const FAILURES: Record<string, string> = {
  ENOTFOUND: "there is no such host",
  EAI_AGAIN: "its name could not be looked up",
  ECONNREFUSED: "it refused the connection",
  ECONNRESET: "it broke off the connection",
  UND_ERR_SOCKET: "it broke off the connection",
};

/**
 * Makes an HTTP request for a module. Refusals and failures are `PlainError`s that name a host at most, since the
 * rest of a URL may hold a key. When either signal aborts, its reason is thrown.
 */
export async function guardedRequest(request: HttpRequest, policy: RequestPolicy): Promise<HttpResponse> {
  let hop = firstHop(request);
  const stop = new AbortController();
  const signals = [policy.signal, request.signal].filter((signal) => signal !== undefined);
  const cancel = (): void => stop.abort(signals.find(({ aborted }) => aborted)?.reason);
  const expire = (): void =>
    stop.abort(
      new PlainError(`The request to ${hop.url.host} took longer than ${policy.timeoutMs / 1000} s (limits.httpTime).`),
    );
  // Each hop adds a listener to `stop.signal`, and each of a module's requests one to `policy.signal`. Neither is a
  // leak, so Node's warning about too many listeners is turned off.
  for (const signal of [stop.signal, policy.signal]) if (signal) setMaxListeners(0, signal);
  for (const signal of signals) signal.throwIfAborted();
  for (const signal of signals) signal.addEventListener("abort", cancel);
  const timer = setTimeout(expire, Math.min(policy.timeoutMs, LONGEST_TIMER_MS));
  try {
    for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
      checkTarget(hop.url, policy, redirects > 0);
      const outcome = await exchange(hop, policy, stop.signal);
      if (stop.signal.aborted && "status" in outcome) outcome.rest?.close();
      stop.signal.throwIfAborted();
      if ("status" in outcome) return outcome;
      hop = outcome;
    }
    throw new PlainError(`The request to ${hop.url.host} was redirected more than ${MOST_REDIRECTS} times.`);
  } catch (error) {
    stop.signal.throwIfAborted();
    throw failure(hop.url, error);
  } finally {
    clearTimeout(timer);
    for (const signal of signals) signal.removeEventListener("abort", cancel);
  }
}

/** Runs before any DNS look-up, since a look-up alone could leak data to whoever runs the name's DNS server. */
function checkTarget(url: URL, policy: RequestPolicy, redirected: boolean): void {
  const target = targetOf(url);
  if (policy.hosts !== "any" && !policy.hosts.some((rule) => coversHost(rule, target))) {
    const subject = redirected ? `The request was redirected to ${url.host}, which` : `${url.host} is a host that`;
    throw new PlainError(`${subject} this module may not reach; add "net:${url.host}" to Meta.permissions.`);
  }
  // A socket connects to an IP address without calling its look-up function.
  if (isIP(target.host) && !mayConnect(target.host, target, policy.allowPrivate)) throw privateAddress(target, policy);
}

async function exchange(hop: Hop, policy: RequestPolicy, signal: AbortSignal): Promise<HttpResponse | Hop> {
  signal.throwIfAborted();
  let refusal: unknown;
  for (const route of await routesTo(hop.url, policy, signal)) {
    try {
      return await exchangeOver(route, hop, policy, signal);
    } catch (error) {
      // When a proxy refuses a tunnel nothing has been sent, so the host's next address can be tried.
      if (proxyRefusal(error) === undefined) throw error;
      refusal = error;
    }
  }
  throw refusal;
}

async function exchangeOver(
  route: Route,
  hop: Hop,
  policy: RequestPolicy,
  signal: AbortSignal,
): Promise<HttpResponse | Hop> {
  signal.throwIfAborted();
  const { url, method, body } = hop;
  const client = route.open();
  let rest: BodyReader | undefined;
  try {
    const response = await client.request({
      origin: route.origin,
      path: url.pathname + url.search,
      method,
      headers: { host: url.host, ...Object.fromEntries(hop.headers) },
      body,
      signal,
    });
    // The body of a redirect is left unread, and then emits an error when the client is destroyed.
    response.body.on("error", () => {});
    const headers = Object.fromEntries(
      Object.entries(response.headers).map(([name, value]) => [name, [value].flat().join(", ")]),
    );
    const next = nextHop(hop, response.statusCode, headers.location);
    if (next) return next;
    const cap = {
      maxBytes: policy.maxBytes,
      setting: policy.hosts === "any" ? "limits.upload" : "limits.httpResponse",
    };
    const { chunks, isDecompressed } = decodeBody(response.body, headers["content-encoding"] ?? "", url.host, cap);
    const reader = hop.isStreamed ? readerOf(chunks, url, policy, () => client.destroy()) : undefined;
    const read = (): Promise<Buffer> => (reader ? reader.gather(PROMPT_BODY_MS) : buffer(chunks));
    const start = await (policy.readInTurn?.(read) ?? read());
    rest = reader?.isDone ? undefined : reader;
    // With no body, as in the answer to a HEAD, these describe the one that a GET would get.
    if (isDecompressed && (rest || start.length > 0))
      for (const name of ["content-encoding", "content-length"]) delete headers[name];
    const cookies = [response.headers["set-cookie"] ?? []].flat();
    // Copied, because a small Buffer shares its memory with unrelated ones.
    return { status: response.statusCode, url: url.href, headers, cookies, body: new Uint8Array(start), rest };
  } finally {
    if (!rest) await client.destroy();
  }
}

function readerOf(chunks: Chunks, url: URL, { timeoutMs }: RequestPolicy, destroy: () => Promise<void>): BodyReader {
  return new BodyReader(chunks, {
    host: url.host,
    idleMs: Math.min(timeoutMs, LONGEST_TIMER_MS),
    explain: (error) => failure(url, error),
    close: () => void destroy().catch(() => {}),
  });
}

/** Only the error's code is passed on: its message may quote the request. */
function failure(url: URL, error: unknown): PlainError {
  if (error instanceof PlainError) return error;
  const problem = certificateProblem(error) ?? proxyProblem(error);
  if (problem) return new PlainError(`The request to ${url.host} failed: ${problem}.`);
  const code = codeOf(error) ?? "";
  const reason = FAILURES[code];
  return new PlainError(`The request to ${url.host} failed${reason ? `: ${reason}` : ""}${code ? ` (${code})` : ""}.`);
}
