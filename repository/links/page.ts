import { Parser } from "htmlparser2";

/** What a page says of itself. Addresses are whole, and what it does not say is empty. */
export interface Page {
  title: string;
  description: string;
  site: string;
  image: string;
  /** Where its oEmbed description is, if it has that and no Open Graph title. */
  oembed: string;
}

const SHORTEST_PARAGRAPH = 80;
const NOT_CONTENT = new Set(["script", "style", "svg", "noscript", "nav", "header", "footer", "aside", "sup", "form"]);

/** One line of at most `length` characters. */
export function clip(text: string, length: number): string {
  const line = text.replace(/[\s\p{Cc}]+/gu, " ").trim();
  return line.length <= length ? line : `${line.slice(0, length - 1).replace(/\s*[\ud800-\udbff]?$/, "")}…`;
}

/** A whole http or https address, or else "". */
export function webAddress(address: string | undefined, base: string): string {
  const url = address ? URL.parse(address, base) : null;
  return url && /^https?:$/.test(url.protocol) ? url.href : "";
}

/** Goes by Open Graph, then by Twitter's cards, then by the title, the description and the first real paragraph. */
export function readPage(markup: string, url: string): Page {
  const found = new Map<string, string>();
  const note = (key: string, value = ""): void => void (found.has(key) || !value.trim() || found.set(key, value));
  const first = (...keys: string[]): string => keys.map((key) => found.get(key)).find(Boolean) ?? "";
  const title = (): string => first("og:title", "twitter:title", "<title>");
  const description = (): string => first("og:description", "twitter:description", "description", "<p>");
  let text: string | undefined;
  let skipped = 0;
  const parser = new Parser({
    onopentag(name, { property, name: key, content, href, rel, type }) {
      if (name === "meta") for (const one of [property, key]) if (one) note(one.toLowerCase(), content);
      if (name === "base") note("<base>", href);
      if (name === "link" && rel === "image_src") note("<image>", href);
      if (name === "link" && type === "application/json+oembed") note("<oembed>", href);
      if (NOT_CONTENT.has(name)) skipped++;
      if (skipped === 0 && (name === "title" || name === "p")) text = "";
      if (name === "br" && text) text += " ";
      if (name === "body" && title() && description()) parser.pause();
    },
    ontext(piece) {
      if (text !== undefined && skipped === 0) text += piece;
    },
    onclosetag(name) {
      if (NOT_CONTENT.has(name)) skipped--;
      if (text === undefined || skipped > 0 || (name !== "title" && name !== "p")) return;
      if (name === "title" || text.trim().length >= SHORTEST_PARAGRAPH) note(`<${name}>`, text);
      text = undefined;
      if (title() && found.has("<p>")) parser.pause();
    },
  });
  parser.end(markup);
  const base = webAddress(first("<base>"), url) || url;
  const image = first(
    "og:image:secure_url",
    "og:image",
    "og:image:url",
    "twitter:image",
    "twitter:image:src",
    "<image>",
  );
  return {
    title: title(),
    description: description(),
    site: first("og:site_name"),
    image: webAddress(image, base),
    oembed: found.has("og:title") ? "" : webAddress(first("<oembed>"), base),
  };
}
