import { lookup } from "node:dns";
import { setMaxListeners } from "node:events";
import { isIP, type LookupFunction } from "node:net";
import { Client } from "undici";
import { mayConnect } from "../../base/addresses.ts";
import { certificateProblem } from "../../base/certificates.ts";
import { codeOf, PlainError } from "../../base/errors.ts";
import { coversHost, type Target, targetOf } from "../../base/hosts.ts";
import { decompress, readCapped } from "./body.ts";
import { firstHop, type Hop, type HttpRequest, nextHop } from "./hops.ts";

export interface RequestPolicy {
  /** The module's `net:` permissions without the prefix, or "any" for an owner's download. */
  hosts: string[] | "any";
  allowPrivate: boolean | string[];
  maxBytes: number;
  /** For everything: look-ups, redirects and the body. */
  timeoutMs: number;
  signal?: AbortSignal;
}

export interface HttpResponse {
  status: number;
  /** Where the redirects ended. */
  url: string;
  headers: Record<string, string>;
  body: Uint8Array;
}

const MOST_REDIRECTS = 10;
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
 * rest of a URL may hold a key. When `policy.signal` aborts, its reason is thrown.
 */
export async function guardedRequest(request: HttpRequest, policy: RequestPolicy): Promise<HttpResponse> {
  let hop = firstHop(request);
  const stop = new AbortController();
  const cancel = (): void => stop.abort(policy.signal?.reason);
  const expire = (): void =>
    stop.abort(
      new PlainError(`The request to ${hop.url.host} took longer than ${policy.timeoutMs / 1000} s (limits.httpTime).`),
    );
  // Each hop adds a listener to `stop.signal`, and each of a module's requests one to `policy.signal`. Neither is a
  // leak, so Node's warning about too many listeners is turned off.
  for (const signal of [stop.signal, policy.signal]) if (signal) setMaxListeners(0, signal);
  policy.signal?.throwIfAborted();
  policy.signal?.addEventListener("abort", cancel);
  const timer = setTimeout(expire, Math.min(policy.timeoutMs, LONGEST_TIMER_MS));
  try {
    for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
      checkTarget(hop.url, policy, redirects > 0);
      const outcome = await exchange(hop, policy, stop.signal);
      stop.signal.throwIfAborted();
      if ("status" in outcome) return outcome;
      hop = outcome;
    }
    throw new PlainError(`The request to ${hop.url.host} was redirected more than ${MOST_REDIRECTS} times.`);
  } catch (error) {
    stop.signal.throwIfAborted();
    throw error instanceof PlainError ? error : failure(hop.url, error);
  } finally {
    clearTimeout(timer);
    policy.signal?.removeEventListener("abort", cancel);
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
  if (isIP(target.host) && !mayConnect(target.host, target, policy.allowPrivate)) throw privateAddress(target);
}

/** The socket connects only to the addresses checked here, which prevents DNS rebinding after the check. */
function guardedLookup(target: Target, allowPrivate: boolean | string[]): LookupFunction {
  return (hostname, options, done) =>
    lookup(hostname, { ...options, all: true }, (error, found) => {
      const allowed = error ? [] : found.filter(({ address }) => mayConnect(address, target, allowPrivate));
      if (!allowed[0]) done(error ?? privateAddress(target), []);
      else if (options.all) done(null, allowed);
      else done(null, allowed[0].address, allowed[0].family);
    });
}

async function exchange(hop: Hop, policy: RequestPolicy, signal: AbortSignal): Promise<HttpResponse | Hop> {
  signal.throwIfAborted();
  const { url, method, body } = hop;
  // Each request gets a new client, which reads no proxy settings and reuses no connection that was checked for another
  // module.
  const client = new Client(url.origin, {
    connect: { lookup: guardedLookup(targetOf(url), policy.allowPrivate), signal, timeout: 0 },
    headersTimeout: 0,
    bodyTimeout: 0,
  });
  try {
    const response = await client.request({
      path: url.pathname + url.search,
      method,
      headers: hop.headers,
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
    const raw = await readCapped(response.body, url.host, cap);
    const plain = await decompress(raw, headers["content-encoding"] ?? "", url.host, cap);
    if (plain) for (const name of ["content-encoding", "content-length"]) delete headers[name];
    // Copied, because a small Buffer shares its memory with unrelated ones.
    return { status: response.statusCode, url: url.href, headers, body: new Uint8Array(plain ?? raw) };
  } finally {
    await client.destroy();
  }
}

function privateAddress({ host }: Target): PlainError {
  return new PlainError(
    `${host} is a private address, which is closed by default; the owner can allow it with network.allowPrivate in config.yaml.`,
  );
}

/** Only the error's code is passed on: its message may quote the request. */
function failure(url: URL, error: unknown): PlainError {
  const problem = certificateProblem(error);
  if (problem) return new PlainError(`The request to ${url.host} failed: ${problem}.`);
  const code = codeOf(error) ?? "";
  const reason = FAILURES[code];
  return new PlainError(`The request to ${url.host} failed${reason ? `: ${reason}` : ""}${code ? ` (${code})` : ""}.`);
}
