import type { AtomFeed, RdfFeed, RssFeed } from "feedsmith";
import { parseAtomFeed, parseJsonFeed, parseRdfFeed, parseRssFeed } from "feedsmith";
import { asMarkup, clip, guessMarkup, textOf } from "./text.ts";

/** An entry of any format. `title` and `body` are HTML, and `link` may be relative to `bases`, outermost first. */
export interface Item {
  id?: string;
  title: string;
  body: string;
  link?: string;
  bases?: (string | undefined)[];
  date?: string;
  author?: string;
  categories?: (string | undefined)[];
  enclosure?: string;
}

export interface Feed {
  title: string;
  /** Newest first. */
  items: Item[];
}

/** An item as plain text and whole addresses. What it lacks is empty. */
export interface Entry {
  title: string;
  summary: string;
  link: string;
  author: string;
  categories: string[];
  enclosure: string;
  time?: number;
}

/** How much of a long feed is parsed, in characters. The module does nothing else while it parses. */
const WINDOW = 300_000;
const MOST_ITEMS = 500;

/** Undefined for what is no feed. Throws for a feed that is broken beyond reading. */
export function parseFeed(text: string): Feed | undefined {
  if (/^\s*\{/.test(text)) return ordered(fromJson(text));
  // Only the first of these counts, since an entry may quote the others. A server's warnings may come before it.
  const root = /<(?:\w+:)?(rss|feed|rdf|html)[\s>]/i.exec(text);
  const kind = root?.[1]?.toLowerCase();
  if (!root || kind === "html") return undefined;
  const read = (xml: string): Feed =>
    kind === "feed" ? fromAtom(parseAtomFeed(xml)) : fromRss(kind === "rss" ? parseRssFeed(xml) : parseRdfFeed(xml));
  const [start, end] = endsOf(text.slice(root.index), kind === "feed" ? "entry" : "item");
  const first = ordered(read(start));
  const last = end === undefined ? first : ordered(read(end));
  return (timeOf(last.items[0]) ?? 0) > (timeOf(first.items[0]) ?? 0) ? last : first;
}

/** A long document as two short ones, with its first entries and its last. Either end may be the new one. */
function endsOf(xml: string, tag: string): [start: string, end?: string] {
  const close = `</${tag}>`;
  if (xml.length <= 2 * WINDOW || !xml.includes(close)) return [xml];
  const through = (index: number): number => (index < 0 ? xml.lastIndexOf(close) : index) + close.length;
  const opening = xml.slice(0, xml.search(new RegExp(`<${tag}[\\s>]`)));
  const lastEntries = xml.slice(through(xml.lastIndexOf(close, xml.length - WINDOW)), through(-1));
  return [xml.slice(0, through(xml.indexOf(close, WINDOW))), opening + lastEntries];
}

function ordered({ title, items }: Feed): Feed {
  const timed = items.map((item) => ({ item, time: timeOf(item) ?? Number.NaN }));
  if (timed.every(({ time }) => !Number.isNaN(time))) timed.sort((a, b) => b.time - a.time);
  return { title: clip(textOf(title), 100), items: timed.slice(0, MOST_ITEMS).map(({ item }) => item) };
}

export function timeOf(item: Item | undefined): number | undefined {
  const date = item?.date ?? "";
  // An entry that seems old is not posted, so a date is not guessed: 01/12 is ambiguous, and the year 1 means none.
  if (/^\d\d?[./-]\d\d?[./-]|\b0001[ -]/.test(date)) return undefined;
  // A zone that is not known, such as "AEST", costs some hours, which is better than having no date.
  return Date.parse(date) || Date.parse(date.replace(/ [A-Z]{3,5}$/, " GMT")) || undefined;
}

function fromRss(feed: RssFeed.Feed<string> & RdfFeed.Feed<string>): Feed {
  const items = (feed.items ?? []).map((item: RssFeed.Item<string> & RdfFeed.Item<string>): Item => {
    const { guid, dc } = item;
    const permalink = guid?.isPermaLink !== false && /^https?:/.test(guid?.value ?? "") ? guid?.value : undefined;
    return {
      id: guid?.value ?? item.rdf?.about,
      title: guessMarkup(item.title ?? dc?.titles?.[0]),
      body: guessMarkup(item.description ?? item.content?.encoded),
      link: item.link ?? pageAmong(item.atom?.links) ?? permalink,
      bases: [feed.xml?.base, item.xml?.base],
      date: item.pubDate ?? dc?.dates?.[0] ?? item.atom?.updated,
      author: dc?.creators?.[0] ?? item.authors?.[0]?.name ?? item.itunes?.author,
      categories: item.categories?.map(({ name }) => name) ?? dc?.subjects,
      enclosure: item.enclosures?.[0]?.url,
    };
  });
  return { title: guessMarkup(feed.title), items };
}

const pageAmong = (links: AtomFeed.Link<string>[] = []): string | undefined =>
  links.find(({ rel = "alternate" }) => rel === "alternate")?.href;

const markupOf = ({ type = "text", value = "" }: AtomFeed.Content = {}): string =>
  type.includes("html") ? value : asMarkup(value);

function fromAtom(feed: AtomFeed.Feed<string>): Feed {
  const items = (feed.entries ?? []).map(
    (entry): Item => ({
      id: entry.id,
      title: markupOf(entry.title),
      body: markupOf(entry.summary ?? entry.content ?? entry.media?.groups?.[0]?.description),
      link: pageAmong(entry.links),
      bases: [feed.xml?.base, entry.xml?.base],
      date: entry.published ?? entry.updated,
      author: (entry.authors ?? feed.authors)?.[0]?.name,
      categories: entry.categories?.map(({ label, term }) => label ?? term),
      enclosure: entry.links?.find(({ rel }) => rel === "enclosure")?.href,
    }),
  );
  return { title: markupOf(feed.title), items };
}

function fromJson(text: string): Feed {
  const feed = parseJsonFeed(JSON.parse(text), { maxItems: 4 * MOST_ITEMS });
  const items = (feed.items ?? []).map(
    (item): Item => ({
      id: item.id,
      title: asMarkup(item.title),
      body: item.summary ? asMarkup(item.summary) : (item.content_html ?? asMarkup(item.content_text)),
      link: item.url ?? item.external_url ?? (/^https?:/.test(item.id ?? "") ? item.id : undefined),
      date: item.date_published ?? item.date_modified,
      author: (item.authors ?? feed.authors)?.[0]?.name,
      categories: item.tags,
      enclosure: item.attachments?.[0]?.url,
    }),
  );
  return { title: asMarkup(feed.title), items };
}

/** A whole http or https address, or else "". */
export function webAddress(address: string | undefined, base?: string): string {
  const url = address ? URL.parse(address, base) : null;
  return url && /^https?:$/.test(url.protocol) && url.href.length <= 2000 ? url.href : "";
}

export function toEntry(item: Item, feedUrl: string): Entry {
  const base = (item.bases ?? []).reduce<string>((outer, inner) => webAddress(inner, outer) || outer, feedUrl);
  const summary = clip(textOf(item.body.slice(0, 10_000)), 400);
  const enclosure = webAddress(item.enclosure, base);
  const link = webAddress(item.link, base) || enclosure;
  return {
    // Microblogs have no titles.
    title: clip(textOf(item.title.slice(0, 2000)), 200) || clip(summary, 120) || clip(link, 120),
    summary,
    link,
    author: clip(textOf(guessMarkup(item.author)), 100),
    categories: (item.categories ?? []).slice(0, 20).map((name) => clip(textOf(asMarkup(name)), 60)),
    enclosure,
    time: timeOf(item),
  };
}
