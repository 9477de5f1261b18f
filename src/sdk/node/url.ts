import { URLSearchParams } from "../globals/search-params.ts";
import { URL } from "../globals/url.ts";

export { URL, URLSearchParams };

type Query = Record<string, string | string[]>;
type TextPart = "protocol" | "auth" | "host" | "port" | "hostname" | "hash" | "search" | "pathname" | "path" | "href";
type LegacyUrl = Record<TextPart, string | null> & { slashes: boolean | null; query: string | Query | null };

// Stands where a relative address has no host of its own.
const NOWHERE = "relative://nowhere";

function queryOf(search: string): Query {
  const params = new URLSearchParams(search);
  const query: Query = Object.create(null);
  for (const [name, value] of params) query[name] = name in query ? params.getAll(name) : value;
  return query;
}

/** Node's older form of an address, which may be relative. */
export function parse(address: string, parsesQuery = false): LegacyUrl {
  const text = address.trim();
  const url = URL.parse(text);
  const [, before = "", search = null, hash = null] = /^([^?#]*)(\?[^#]*)?(#.*)?$/s.exec(url?.href ?? text) ?? [];
  const pathname = (url ? url.pathname : before) || null;
  // Unlike URL, it keeps a port that is the protocol's default.
  const port = url?.port || (url && /^[^/]*\/\/[^/?#]*:(\d+)(?:[/?#]|$)/.exec(text)?.[1]) || null;
  const login = url && [url.username, url.password].filter(Boolean).map(decodeURIComponent).join(":");
  const parsed: LegacyUrl = {
    protocol: url?.protocol ?? null,
    slashes: url?.href.startsWith(`${url.protocol}//`) || null,
    auth: login || null,
    host: url && url.hostname + (port ? `:${port}` : ""),
    port,
    hostname: url ? url.hostname.replace(/^\[|\]$/g, "") : null,
    hash,
    search,
    query: parsesQuery ? queryOf(search ?? "") : (search?.slice(1) ?? null),
    pathname,
    path: (pathname ?? "") + (search ?? "") || null,
    href: null,
  };
  return { ...parsed, href: format(parsed) };
}

/** The address that a URL, or the parts that `parse` gives, stand for. */
export function format(url: URL | string | Partial<LegacyUrl>): string {
  if (typeof url === "string") return format(parse(url));
  if (url instanceof URL) return url.href;
  const led = (mark: string, part: string | null | undefined): string =>
    part && !part.startsWith(mark) ? mark + part : (part ?? "");
  const protocol = url.protocol ? url.protocol.replace(/:?$/, ":") : "";
  const hostname = url.hostname?.includes(":") ? `[${url.hostname}]` : (url.hostname ?? "");
  const host = url.host ?? hostname + (url.port ? `:${url.port}` : "");
  const auth = url.auth && host ? `${encodeURIComponent(url.auth).replaceAll("%3A", ":")}@` : "";
  const hasSlashes = url.slashes || (host && /^(?:https?|ftp|file|wss?):$/.test(protocol));
  const pairs = Object.entries((typeof url.query === "object" && url.query) || {}).flatMap(([name, values]) =>
    [values].flat().map((value) => `${encodeURIComponent(name)}=${encodeURIComponent(value ?? "")}`),
  );
  const path = hasSlashes ? led("/", url.pathname) : (url.pathname ?? "");
  const end = led("?", url.search ?? pairs.join("&")) + led("#", url.hash);
  return `${protocol}${hasSlashes ? "//" : ""}${auth}${host}${path}${end}`;
}

/** Where a link to `to` leads from `from`. */
export function resolve(from: string, to: string): string {
  const { href } = new URL(to, new URL(from, `${NOWHERE}/`));
  if (!href.startsWith(NOWHERE)) return href;
  return href.slice(NOWHERE.length + (from.startsWith("/") || to.startsWith("/") ? 0 : 1));
}

export function fileURLToPath(url: URL | string): string {
  const { protocol, pathname } = new URL(url);
  if (protocol !== "file:") throw new TypeError("The URL must be of scheme file");
  return decodeURIComponent(pathname);
}

export function pathToFileURL(path: string): URL {
  return new URL(path.replace(/[%?#\\]/g, encodeURIComponent), "file:///");
}

export default { URL, URLSearchParams, parse, format, resolve, fileURLToPath, pathToFileURL };
