import { Parser } from "htmlparser2";
import sanitizeHtml from "sanitize-html";
import { PlainError } from "../../base/errors.ts";
import type { Rich } from "../../sdk/protocol.ts";

/** A message's text in both of Matrix's forms. `html` is absent when the text is plain. */
export interface Rendered {
  body: string;
  html?: string | undefined;
}

const BLOCKS = "h1 h2 h3 h4 h5 h6 blockquote p ul ol li hr div table thead tbody tr caption pre details summary".split(
  " ",
);
const INLINES = "del a sup sub b i u strong em s code br th td span img font".split(" ");
const BLOCK_TAG = new RegExp(`^</?(?:${BLOCKS.join("|")}|th|td)(?: [^>]*)?>$`);

// The tags and attributes that the Matrix specification lets a message hold.
const POLICY: sanitizeHtml.IOptions = {
  allowedTags: [...BLOCKS, ...INLINES],
  allowedAttributes: {
    a: ["href"],
    span: ["data-mx-bg-color", "data-mx-color", "data-mx-spoiler", "data-mx-maths"],
    font: ["color", "data-mx-bg-color", "data-mx-color"],
    div: ["data-mx-maths"],
    img: ["src", "width", "height", "alt", "title", "data-mx-emoticon"],
    ol: ["start"],
    code: ["class"],
  },
  allowedClasses: { code: ["language-*"] },
  allowedSchemes: ["https", "http", "ftp", "mailto", "magnet", "matrix"],
  allowedSchemesByTag: { img: ["mxc"] },
  allowProtocolRelative: false,
  // A tag that Matrix does not allow is escaped, not dropped: it is most often text, as in "Usage: .poll <question>".
  disallowedTagsMode: "escape",
  nestingLimit: 100,
};

const LONGEST_MARKUP = 1_000_000;
// Parsing slows down with each tag that is left open.
const MOST_TAGS = 20_000;

export const TOO_LONG = "The text has too much markup even for several messages; send it as a file.";

export function requireLength(characters: number): void {
  if (characters > LONGEST_MARKUP) throw new PlainError(TOO_LONG);
}

/**
 * Refuses markup that is large enough to block the bot. Custom emoji and line breaks make it longer, so it is checked
 * again once they are inserted.
 */
export function measured(markup: string): string {
  requireLength(markup.length);
  if (markup.split("<", MOST_TAGS + 2).length > MOST_TAGS + 1) throw new PlainError(TOO_LONG);
  return markup;
}

function escapeHtml(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll('"', "&quot;");
}

export function render(text: Rich, emojiMap: Record<string, string> = {}): Rendered {
  if ("text" in text) {
    const escaped = escapeHtml(text.text);
    const withEmoji = insertEmoji(escaped, emojiMap);
    return withEmoji === escaped ? { body: text.text } : { body: text.text, html: measured(breakLines(withEmoji)) };
  }
  const html = measured(refine(sanitizeHtml(measured(text.html.trim()), POLICY), emojiMap));
  return { body: toPlainText(html), html };
}

/** Puts plain lines under a text. */
export function withFooter({ body, html }: Rendered, footer: string): Rendered {
  if (!footer) return { body, html };
  if (!body) return { body: footer };
  return { body: `${body}\n\n${footer}`, html: html && `${html}<p>${breakLines(escapeHtml(footer))}</p>` };
}

function breakLines(text: string): string {
  return text.replace(/\r?\n/g, "<br>");
}

function insertEmoji(text: string, emojiMap: Record<string, string>): string {
  // The closing % is matched by lookahead, since in "50%ok%" it may also open the next shortcode.
  const shortcodes = /%([^%\s]+)(?=%)/g;
  let result = "";
  let from = 0;
  for (const { 1: code = "", index } of text.matchAll(shortcodes)) {
    if (index < from || !Object.hasOwn(emojiMap, code)) continue;
    const name = `:${code}:`;
    result += `${text.slice(from, index)}<img data-mx-emoticon src="${escapeHtml(emojiMap[code] ?? "")}" alt="${name}" title="${name}" height="32">`;
    from = index + code.length + 2;
    requireLength(result.length);
  }
  return result + text.slice(from);
}

/** In sanitised markup, keeps the author's line breaks and inserts custom emoji, leaving code as it is. */
function refine(markup: string, emojiMap: Record<string, string>): string {
  const parts = markup.split(/(<[^>]*>)/);
  let inPre = 0;
  let inCode = 0;
  let length = 0;
  const refined = parts.map((part, index) => {
    if (index % 2 === 1) {
      const step = part.startsWith("</") ? -1 : 1;
      if (/^<\/?pre\b/.test(part)) inPre += step;
      if (/^<\/?code\b/.test(part)) inCode += step;
      return part;
    }
    if (inPre > 0) return part;
    let text = part;
    if (BLOCK_TAG.test(parts[index - 1] ?? "")) text = text.trimStart();
    if (BLOCK_TAG.test(parts[index + 1] ?? "")) text = text.trimEnd();
    if (parts[index - 1] === "<br />") text = text.replace(/^\r?\n/, "");
    if (inCode === 0) text = insertEmoji(text, emojiMap);
    length += text.length;
    requireLength(length);
    return breakLines(text);
  });
  return refined.join("");
}

/** What a client that shows no markup gets. */
export function toPlainText(markup: string): string {
  const pieces: string[] = [];
  const lists: (number | undefined)[] = [];
  let link: { href: string; start: number } | undefined;
  const startLine = (): void => {
    if (pieces.length > 0 && !pieces.at(-1)?.endsWith("\n")) pieces.push("\n");
  };
  const parser = new Parser({
    ontext: (text) => void pieces.push(text),
    onopentag(name, attributes) {
      if (BLOCKS.includes(name)) startLine();
      if (name === "br") pieces.push("\n");
      else if (name === "img") pieces.push(attributes.alt ?? "");
      else if (name === "a" && attributes.href) link = { href: attributes.href, start: pieces.length };
      else if (name === "ul" || name === "ol") lists.push(name === "ol" ? Number(attributes.start) || 1 : undefined);
      else if (name === "li") pieces.push(bullet(lists));
    },
    onclosetag(name) {
      if (BLOCKS.includes(name)) startLine();
      if (name === "ul" || name === "ol") lists.pop();
      else if (name === "td" || name === "th") pieces.push("\t");
      else if (name === "a" && link) {
        const isShown = link.href.startsWith("https://matrix.to/") || pieces.slice(link.start).join("") === link.href;
        if (!isShown) pieces.push(` (${link.href})`);
        link = undefined;
      }
    },
  });
  parser.end(markup);
  return pieces.join("").replaceAll("\t\n", "\n").trimEnd();
}

function bullet(lists: (number | undefined)[]): string {
  const number = lists.at(-1);
  if (number !== undefined) lists[lists.length - 1] = number + 1;
  return `${"  ".repeat(Math.max(0, lists.length - 1))}${number === undefined ? "•" : `${number}.`} `;
}
