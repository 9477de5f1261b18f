import { parseJsonFeed } from "feedsmith";
import { asMarkup, clip, guessMarkup, textOf } from "./text.ts";
import { parseXml, type XmlElement } from "./xml.ts";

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
/** The first that an entry has counts. Atom 0.3 has other names for them. */
const ATOM_DATES = ["published", "issued", "created", "updated", "modified"];

/** Undefined for what is no feed. Throws for a feed that is broken beyond reading. */
export function parseFeed(text: string): Feed | undefined {
  if (/^\s*\{/.test(text)) return ordered(fromJson(text));
  // Only the first of these counts, since an entry may quote the others. A server's warnings may come before it.
  const root = /<(?:\w+:)?(rss|feed|rdf|html)[\s>]/i.exec(text);
  const kind = root?.[1]?.toLowerCase();
  if (!root || kind === "html") return undefined;
  const read = (xml: string): Feed =>
    kind === "feed" ? fromAtom(parseXml(xml, "atom")) : fromRss(parseXml(xml, "rss"));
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

/** False for an entry that is empty, or in which a download was cut off. */
const isWhole = ({ source }: XmlElement): boolean => source.trim() !== "";

function fromRss(root: XmlElement): Feed {
  const channel = root.first("channel");
  if (!channel) throw new Error("The feed has no channel.");
  const base = channel.attribute("xml:base") ?? root.attribute("xml:base");
  // RSS 1.0 has its items beside the channel.
  const items = [...channel.all("item"), ...root.all("item")].filter(isWhole).map((item): Item => {
    const guid = item.first("guid");
    const permalink = (): string | undefined =>
      guid?.attribute("ispermalink")?.toLowerCase() !== "false" && /^https?:/.test(guid?.text ?? "")
        ? guid?.text
        : undefined;
    const categories = item.all("category");
    return {
      id: guid?.text ?? item.attribute("rdf:about"),
      title: guessMarkup(item.textOf("title") ?? item.textOf("dc:title")),
      body: guessMarkup(item.textOf("description") ?? item.textOf("content:encoded")),
      link: item.textOf("link") ?? linkAmong(item.all("atom:link"), "alternate") ?? permalink(),
      bases: [base, item.attribute("xml:base")],
      date: item.textOf("pubdate") ?? item.textOf("dc:date") ?? item.textOf("atom:updated"),
      author: item.textOf("dc:creator") ?? nameOf(item.first("author")) ?? item.textOf("itunes:author"),
      categories: (categories.length > 0 ? categories : item.all("dc:subject")).flatMap(({ text }) => text ?? []),
      enclosure: item.first("enclosure")?.attribute("url"),
    };
  });
  return { title: guessMarkup(channel.textOf("title")), items };
}

/** RSS writes an author as "ann@example.org (Ann)", and sites write it in other ways too. */
function nameOf(author: XmlElement | undefined): string | undefined {
  const words = (author?.textOf("name") ?? author?.text ?? "").split(/\s+/).filter((word) => !/.@.|:\/\//.test(word));
  return words.join(" ").replace(/^\((.*)\)$/, "$1") || undefined;
}

function linkAmong(links: XmlElement[], rel: string): string | undefined {
  const link = links.find((one) => (one.attribute("rel") ?? "alternate") === rel);
  return link?.attribute("href") ?? link?.text;
}

function markupOf(element: XmlElement | undefined): string {
  const type = element?.attribute("type") ?? "text";
  if (type.includes("xhtml") && element?.attribute("mode") !== "escaped")
    return element?.source.replace(/<!\[CDATA\[|]]>/g, "").trim() ?? "";
  return type.includes("html") ? (element?.text ?? "") : asMarkup(element?.text);
}

function fromAtom(feed: XmlElement): Feed {
  if (feed.children.length === 0) throw new Error("The feed is empty.");
  const [base, author] = [feed.attribute("xml:base"), feed.first("author")?.textOf("name")];
  const items = feed
    .all("entry")
    .filter(isWhole)
    .map((entry): Item => {
      const links = entry.all("link");
      return {
        id: entry.textOf("id"),
        title: markupOf(entry.first("title")),
        body:
          markupOf(entry.first("summary")) ||
          markupOf(entry.first("content")) ||
          markupOf(entry.first("media:group")?.first("media:description")),
        link: linkAmong(links, "alternate"),
        bases: [base, entry.attribute("xml:base")],
        date: ATOM_DATES.reduce<string | undefined>((date, name) => date ?? entry.textOf(name), undefined),
        author: entry.first("author")?.textOf("name") ?? author,
        categories: entry.all("category").map((category) => category.attribute("label") ?? category.attribute("term")),
        enclosure: linkAmong(links, "enclosure"),
      };
    });
  return { title: markupOf(feed.first("title")), items };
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
