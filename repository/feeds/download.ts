import { Parser } from "htmlparser2";
import { type Feed, parseFeed, webAddress } from "./parse.ts";
import { decode } from "./text.ts";

/** Why a feed could not be read. `reason` is a key of the module's strings. */
export interface Failure {
  reason: "unreachable" | "status" | "gone" | "noFeed" | "broken" | "tooLarge";
  detail?: string;
  retryAfterMs?: number;
}

/** Where a feed is, and what its server knows the last version by. */
export interface Source {
  url: string;
  etag?: string;
  lastModified?: string;
}

/** `base` is where the redirects ended, and `source` is what to ask for next time. */
export type Loaded = { feed: Feed; base: string; source: Source };
/** `offered` are the feeds that a page names. */
export type Failed = { failure: Failure; offered?: string[] };

const MOST_BYTES = 8 * 1024 * 1024;
const TIMEOUT_MS = 60_000;
const USUAL_PATHS = ["feed", "/feed", "/rss", "/feed.xml", "/atom.xml", "/rss.xml", "/index.xml", "/feed.json"];
const ACCEPT = "application/rss+xml, application/atom+xml, application/feed+json, application/xml;q=0.9, */*;q=0.8";
const HEADERS = { accept: ACCEPT, "user-agent": "Keymoji (feed reader)" };

/** Undefined if the feed has not changed. */
export async function download({ url, etag, lastModified }: Source): Promise<Loaded | Failed | undefined> {
  const headers = new Headers(HEADERS);
  if (etag) headers.set("if-none-match", etag);
  if (lastModified) headers.set("if-modified-since", lastModified);
  try {
    const response = await fetch(url, { headers, signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (!response.ok) {
      await response.body?.cancel();
      return response.status === 304 ? undefined : { failure: refusalIn(response) };
    }
    const bytes = await readStart(response);
    const text = await decode(bytes, response.headers.get("content-type") ?? "");
    const feed = attemptParse(text);
    if (feed === "broken") return { failure: { reason: bytes.length >= MOST_BYTES ? "tooLarge" : "broken" } };
    if (!feed) return { failure: { reason: "noFeed" }, offered: feedsIn(text, response.url) };
    const source = {
      url: response.redirected ? await lastingAddress(url, response.url) : url,
      etag: response.headers.get("etag") ?? undefined,
      lastModified: response.headers.get("last-modified") ?? undefined,
    };
    return { feed, base: response.url, source };
  } catch (error) {
    return { failure: { reason: "unreachable", detail: (error as Error).message } };
  }
}

/** The feed at an address, or else the first that its page names, or else one at a usual place of its site. */
export async function discover(url: string): Promise<(Loaded & { others: string[] }) | Failed> {
  const given = (await download({ url })) ?? { failure: { reason: "noFeed" } };
  if ("feed" in given) return { ...given, others: [] };
  if (!given.offered) return given;
  const guesses = USUAL_PATHS.map((path) => webAddress(path, url.replace(/\/?([?#].*)?$/, "/")));
  let failed: Failed | undefined;
  for (const candidate of new Set(given.offered.length > 0 ? given.offered : guesses)) {
    const result = await download({ url: candidate });
    if (result && "feed" in result) return { ...result, others: given.offered.filter((other) => other !== candidate) };
    if (given.offered.length > 0) failed ??= result;
  }
  return failed ?? given;
}

function attemptParse(text: string): Feed | "broken" | undefined {
  try {
    return parseFeed(text);
  } catch {
    return "broken";
  }
}

function refusalIn({ status, statusText, headers }: Response): Failure {
  const after = headers.get("retry-after") ?? "";
  const retryAfterMs = /^\d+$/.test(after) ? Number(after) * 1000 : Date.parse(after) - Date.now() || undefined;
  return { reason: status === 410 ? "gone" : "status", detail: `${status} ${statusText}`.trim(), retryAfterMs };
}

/** Stops short of the bot's limit on a response, so that the first entries of an archive of any size can be read. */
async function readStart({ body }: Response): Promise<Uint8Array<ArrayBuffer>> {
  const reader = body?.getReader();
  const parts: Uint8Array<ArrayBuffer>[] = [];
  for (let size = 0; reader && size < MOST_BYTES; ) {
    const { value } = await reader.read();
    if (!value) break;
    parts.push(value);
    size += value.length;
  }
  await reader?.cancel();
  return new Blob(parts).bytes();
}

/** Where a feed has moved for good, or else `url`. `fetch` does not tell which kind of redirect it followed. */
async function lastingAddress(url: string, end: string): Promise<string> {
  if (new URL(url).username) return url;
  for (let [address, hops] = [url, 0]; address && hops < 5; hops++) {
    const response = await fetch(address, { headers: HEADERS, redirect: "manual" }).catch(() => undefined);
    await response?.body?.cancel();
    if (response?.status !== 301 && response?.status !== 308) break;
    address = webAddress(response.headers.get("location") ?? "", address);
    if (address === end) return end;
  }
  return url;
}

/** The feeds that a page names in its head, those of comments last. Failing that, its links that look like feeds. */
export function feedsIn(page: string, pageUrl: string): string[] {
  const [named, comments, linked]: [string[], string[], string[]] = [[], [], []];
  let base = pageUrl;
  const parser = new Parser({
    onopentag(name, { href, rel = "", type = "", title = "" }) {
      if (name === "body" && named.length > 0) parser.pause();
      if (!href) return;
      if (name === "base") base = webAddress(href, pageUrl) || base;
      // WordPress names its API as an alternate of the type application/json.
      const isFeed = /(rss|atom|rdf)\+xml|feed\+json/i.test(type) || (/json$/.test(type) && /feed/i.test(href + title));
      if (name === "link" && /\b(alternate|feed)\b/i.test(rel) && isFeed)
        (/\bcomments\b/i.test(`${href} ${title}`) ? comments : named).push(href);
      if (name === "a" && /(^|[/.])(rss|atom|feed)(\.xml|\.json|\/)?$/i.test(href)) linked.push(href);
    },
  });
  parser.end(page.slice(0, 1_000_000));
  const resolve = (hrefs: string[]): string[] => hrefs.slice(0, 20).map((href) => webAddress(href, base));
  // A link to another site is as likely to be somebody else's feed.
  const ownLinks = (): string[] => resolve(linked).filter((url) => url.startsWith(webAddress("/", pageUrl)));
  const found = named.length + comments.length > 0 ? resolve([...named, ...comments]) : ownLinks();
  return [...new Set(found)].filter(Boolean).slice(0, 5);
}
