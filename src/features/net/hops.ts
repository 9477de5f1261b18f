import { validateHeaderName, validateHeaderValue } from "node:http";
import { unescape as percentDecode } from "node:querystring";
import { PlainError } from "../../base/errors.ts";

export interface HttpRequest {
  url: string;
  method: string;
  headers: Record<string, string>;
  body?: Uint8Array;
  /** As in `fetch`. The default is "follow". */
  redirect?: "follow" | "manual" | "error";
  /** A body that is slow or large is not waited for, but left in the response's `rest`. */
  isStreamed?: boolean;
  /** The module's own way to give the request up. */
  signal?: AbortSignal;
}

/** One exchange with one server: the request itself, or a redirect of it. Header names are in lower case. */
export interface Hop {
  url: URL;
  method: string;
  headers: Map<string, string>;
  body: Uint8Array | undefined;
  redirect: HttpRequest["redirect"];
  isStreamed: boolean;
}

const DEFAULT_HEADERS = { accept: "*/*", "accept-encoding": "gzip, deflate, br", "user-agent": "Keymoji" };
const CONNECTION_HEADER =
  /^(host|connection|keep-alive|content-length|transfer-encoding|te|trailer|upgrade|expect|http2-settings|proxy-.*)$/;
// A key may sit in a header of any name, so only those known to hold none follow a redirect to another origin.
const HARMLESS_HEADER =
  /^(accept(-.*)?|content-(type|language|encoding)|user-agent|range|cache-control|if-(none-match|modified-since))$/;
const REDIRECTS = [301, 302, 303, 307, 308];

/** Checks a module's request and puts it in the form that is sent. */
export function firstHop(request: HttpRequest): Hop {
  const url = URL.parse(request.url);
  if (!url || !isHttp(url))
    throw new PlainError('The address must be a whole URL that starts with "https://" or "http://".');
  const method = request.method.toUpperCase();
  if (!/^[A-Z-]{1,32}$/.test(method) || ["CONNECT", "TRACE", "TRACK"].includes(method)) {
    throw new PlainError("That HTTP method cannot be used; use one such as GET, POST, PUT, PATCH or DELETE.");
  }
  if (request.body?.length && (method === "GET" || method === "HEAD")) {
    throw new PlainError(`A ${method} request cannot have a body; set the method to POST.`);
  }
  const headers = new Map(Object.entries(DEFAULT_HEADERS));
  if (url.username || url.password) {
    const login = `${percentDecode(url.username)}:${percentDecode(url.password)}`;
    headers.set("authorization", `Basic ${Buffer.from(login).toString("base64")}`);
  }
  for (const [name, value] of Object.entries(request.headers)) {
    checkHeader(name, value.trim());
    if (!CONNECTION_HEADER.test(name.toLowerCase())) headers.set(name.toLowerCase(), value.trim());
  }
  return {
    url: bare(url),
    method,
    headers,
    body: request.body,
    redirect: request.redirect,
    isStreamed: request.isStreamed ?? false,
  };
}

/** The request that a response redirects to, or undefined when the response is the answer. */
export function nextHop(hop: Hop, status: number, location: string | undefined): Hop | undefined {
  if (!REDIRECTS.includes(status) || location === undefined || hop.redirect === "manual") return undefined;
  if (hop.redirect === "error") throw new PlainError(`${hop.url.host} redirected a request whose redirect is "error".`);
  const url = URL.parse(location, hop.url.href);
  if (!url || !isHttp(url))
    throw new PlainError(`${hop.url.host} redirected to something that is not an http or https URL.`);
  const becomesGet = status === 303 ? hop.method !== "HEAD" : status < 303 && hop.method === "POST";
  const headers = [...hop.headers]
    .filter(([name]) => url.origin === hop.url.origin || HARMLESS_HEADER.test(name))
    .filter(([name]) => !(becomesGet && name.startsWith("content-")));
  return {
    ...hop,
    url: bare(url),
    method: becomesGet ? "GET" : hop.method,
    headers: new Map(headers),
    body: becomesGet ? undefined : hop.body,
  };
}

function isHttp(url: URL): boolean {
  return url.protocol === "https:" || url.protocol === "http:";
}

/** Without the credentials and the fragment, which are not part of what is asked for. */
function bare(url: URL): URL {
  return new URL(url.origin + url.pathname + url.search);
}

function checkHeader(name: string, value: string): void {
  try {
    validateHeaderName(name);
  } catch {
    throw new PlainError(
      "A header's name is empty or holds a character that HTTP forbids, such as a space or a colon.",
    );
  }
  try {
    validateHeaderValue(name, value);
  } catch {
    throw new PlainError(`The header ${name} holds a line break or another character that HTTP forbids; encode it.`);
  }
}
