// A general parser looks at every character, which is slow in the sandbox's interpreter. This one reads only the tags,
// and leaves finding them to `indexOf`. It takes time in proportion to the document, whatever that holds.

/** Elements whose content is kept as it is written. Many sites put HTML in them that is not well-formed XML. */
const TEXT_ELEMENTS = new Set(["title", "description", "summary", "content", "content:encoded", "media:description"]);
/** The usual prefix of each namespace that is read. A document may give it any other. */
const NAMESPACES: [prefix: string, address: RegExp][] = [
  ["atom", /w3\.org\/2005\/atom|purl\.org\/atom\/ns/i],
  ["rss", /purl\.org\/rss\/1\.0\/?$|netscape\.com\/rdf\/simple/i],
  ["rdf", /w3\.org\/1999\/02\/22-rdf-syntax-ns/i],
  ["dc", /purl\.org\/dc\/elements/i],
  ["content", /purl\.org\/rss\/1\.0\/modules\/content/i],
  ["itunes", /itunes\.com\/dtds\/podcast/i],
  ["media", /yahoo\.com\/mrss/i],
];
const DEEPEST = 20;

const TAG = /<(\/?)([^\s<>/!?]+)(?=[\s/>])((?:"[^<"]*"|'[^<']*'|[^<>"'])*)>/y;
const ATTRIBUTE = /\s([^\s=]+)\s*=\s*(?:"([^"]*)"|'([^']*)')/g;

export class XmlElement {
  readonly children: XmlElement[] = [];
  /** All between its tags, as it is written. Empty if the document ends inside it. */
  source = "";

  /** `name` is in lower case, and has its namespace's usual prefix, or none in that of the feed's own format. */
  constructor(
    readonly name: string,
    private readonly attributes: string,
  ) {}

  all(name: string): XmlElement[] {
    return this.children.filter((child) => child.name === name);
  }

  first(name: string): XmlElement | undefined {
    for (const child of this.children) if (child.name === name) return child;
    return undefined;
  }

  textOf(name: string): string | undefined {
    return this.first(name)?.text;
  }

  /** Undefined if it is empty. */
  get text(): string | undefined {
    return textIn(this.source).trim() || undefined;
  }

  attribute(name: string): string | undefined {
    if (this.attributes === "") return undefined;
    const found = attributesIn(this.attributes).find(([key]) => key === name);
    return (found && decodeEntities(found[1]).trim()) || undefined;
  }
}

/** The root of a document. Tags may be left open, but it throws if a text has no end. */
export function parseXml(xml: string, format: "atom" | "rss"): XmlElement {
  const document = new XmlElement("", "");
  const open = [{ element: document, written: "", start: 0 }];
  const prefixes = new Map<string, string>();
  for (let at = xml.indexOf("<"); at >= 0; at = xml.indexOf("<", at)) {
    TAG.lastIndex = at;
    const tag = TAG.exec(xml);
    if (!tag) {
      at = endOfAside(xml, at) ?? at + 1;
      continue;
    }
    const written = (tag[2] ?? "").toLowerCase();
    const attributes = tag[3] ?? "";
    const end = TAG.lastIndex;
    if (tag[1]) {
      const depth = open.findLastIndex((one) => one.written === written);
      if (depth > 0) for (const { element, start } of open.splice(depth)) element.source = xml.slice(start, at);
      at = end;
      continue;
    }
    if (attributes.includes("xmlns:")) notePrefixes(attributes, prefixes);
    const element = new XmlElement(usualName(written, prefixes, format), attributes);
    open.at(-1)?.element.children.push(element);
    at = end;
    if (attributes.endsWith("/")) continue;
    const closing = `</${tag[2]}`;
    const next = TEXT_ELEMENTS.has(element.name) ? endOfText(xml, end, closing) : xml.indexOf("<", end);
    // Most elements hold only text, and are done with here.
    if (next >= 0 && xml.startsWith(`${closing}>`, next)) {
      element.source = xml.slice(end, next);
      at = next + closing.length;
    } else if (next >= 0 && open.length < DEEPEST) {
      open.push({ element, written, start: end });
      at = next;
    }
  }
  const [root] = document.children;
  if (!root) throw new Error("The document has no element.");
  return root;
}

function attributesIn(source: string): [name: string, value: string][] {
  return Array.from(source.matchAll(ATTRIBUTE), ([, name = "", double, single]) => [
    name.toLowerCase(),
    double ?? single ?? "",
  ]);
}

function notePrefixes(attributes: string, prefixes: Map<string, string>): void {
  for (const [name, value] of attributesIn(attributes)) {
    const usual = name.startsWith("xmlns:") && NAMESPACES.find(([, address]) => address.test(value));
    if (usual) prefixes.set(name.slice("xmlns:".length), usual[0]);
  }
}

function usualName(written: string, prefixes: Map<string, string>, format: string): string {
  const colon = written.indexOf(":");
  if (colon < 0) return written;
  const prefix = prefixes.get(written.slice(0, colon)) ?? written.slice(0, colon);
  return prefix === format ? written.slice(colon + 1) : prefix + written.slice(colon);
}

/** Where the CDATA section or comment that starts at `at` ends. Undefined if none starts there. */
function endOfAside(xml: string, at: number): number | undefined {
  const closing = xml.startsWith("<![CDATA[", at) ? "]]>" : xml.startsWith("<!--", at) ? "-->" : undefined;
  if (!closing) return undefined;
  const end = xml.indexOf(closing, at);
  return end < 0 ? xml.length : end + closing.length;
}

/** Where `closing` comes next, outside of CDATA sections and comments. */
function endOfText(xml: string, start: number, closing: string): number {
  for (let at = xml.indexOf("<", start); at >= 0; at = xml.indexOf("<", endOfAside(xml, at) ?? at + 1)) {
    if (xml.startsWith(closing, at)) return at;
  }
  throw new Error(`${closing}> is missing.`);
}

function textIn(source: string): string {
  let [text, done] = ["", 0];
  for (let at = source.indexOf("<!"); at >= 0; at = source.indexOf("<!", Math.max(done, at + 1))) {
    const end = endOfAside(source, at);
    if (end === undefined) continue;
    text += decodeEntities(source.slice(done, at));
    if (source[at + 2] === "[") text += source.slice(at + "<![CDATA[".length, end - "]]>".length);
    done = end;
  }
  return text + decodeEntities(source.slice(done));
}

/** XML's own entities. Those of HTML stay, among them 128 to 159, and are decoded when the text is read as HTML. */
function decodeEntities(source: string): string {
  if (!source.includes("&")) return source;
  const text = source
    .replaceAll("&lt;", "<")
    .replaceAll("&gt;", ">")
    .replaceAll("&quot;", '"')
    .replaceAll("&apos;", "'");
  if (!text.includes("&#")) return text.replaceAll("&amp;", "&");
  // These two can give an ampersand, so they share one pass, lest that start another entity.
  return text.replace(/&amp;|&#(\d+|[xX][\da-fA-F]+);/g, (whole, number?: string) => {
    const code = number === undefined ? 38 : Number(`0${number}`);
    const isCharacter =
      (code > 0 && code < 128) || (code >= 160 && code < 0xd800) || (code > 0xdfff && code <= 0x10ffff);
    return isCharacter ? String.fromCodePoint(code) : whole;
  });
}
