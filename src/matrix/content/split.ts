import { PlainError } from "../../base/errors.ts";
import { type Rendered, TOO_LONG, toPlainText } from "./render.ts";

/** Whether a text may go as one message. */
export type Fits = (part: Rendered) => boolean;

interface OpenTag {
  name: string;
  markup: string;
  /** In a numbered list, the number of its latest item. */
  item: number;
}

// No event holds more characters than this.
const LONGEST_PART = 65_536;
// Limits the total markup that is rendered while searching for cut points. Open tags are repeated in each part, so long
// ones leave little room for text, and make for very many tries.
const MOST_TRIED = 24_000_000;
const COST_OF_A_TRY = 4000;
const VOID_TAGS = ["br", "hr", "img"];
// Best first: between paragraphs, lines, words.
const PLAIN_BREAKS = [/\n\n/g, /\n/g, / /g];
const MARKUP_BREAKS = [
  /\n\n|(?:<br(?: \/)?>){2}|<\/(?:p|pre|blockquote|[ou]l|table)>/g,
  /\n|<br(?: \/)?>|<\/(?:li|tr)>/g,
  / /g,
];

const graphemes = new Intl.Segmenter();

/** Cuts a text into at most `most` messages. What is left over is dropped, and the last then ends in "…". */
export function split(whole: Rendered, fits: Fits, most: number): Rendered[] {
  if (fits(whole)) return [whole];
  const isMarkup = whole.html !== undefined;
  const parts: Rendered[] = [];
  let rest = whole.html ?? whole.body;
  let open: OpenTag[] = [];
  let tried = 0;
  while (rest !== "") {
    const partOf = (end: number, ending: string): Rendered => {
      const piece = rest.slice(0, end);
      const html = isMarkup ? opening(open) + piece + closing(openAfter(open, piece)) + ending : undefined;
      tried += COST_OF_A_TRY + (html?.length ?? 0);
      if (tried > MOST_TRIED) throw new PlainError(TOO_LONG);
      return html === undefined ? { body: piece + ending } : { body: toPlainText(html), html };
    };
    const isEnd = rest.length <= LONGEST_PART && fits(partOf(rest.length, ""));
    const ending = !isEnd && parts.length >= most - 1 ? "…" : "";
    const end = isEnd ? rest.length : cutOf(rest, isMarkup, (at) => fits(partOf(at, ending)));
    const part = partOf(end, ending);
    if (part.body.trim() !== "" || part.html?.includes("<img")) parts.push(part);
    if (ending) break;
    if (isMarkup) open = openAfter(open, rest.slice(0, end));
    rest = rest.slice(end);
  }
  return parts.length > 0 ? parts : [{ body: "" }];
}

function cutOf(text: string, isMarkup: boolean, fitsUpTo: (end: number) => boolean): number {
  const segments = graphemes.segment(text.slice(0, LONGEST_PART + 2));
  const safe = (at: number): number => {
    // Cut between graphemes. One grapheme that fills a whole message (a pile of accents) is cut between code points.
    const start = segments.containing(at)?.index || ((text.codePointAt(at - 1) ?? 0) > 0xffff ? at - 1 : at);
    return isMarkup ? outsideMarkup(text, start) : start;
  };
  let longest = 0;
  // A binary search for the longest part that fits, which stops once it is within 1%.
  for (let low = 1, high = Math.min(text.length - 1, LONGEST_PART); high - low >= Math.floor(longest / 100); ) {
    const middle = (low + high) >> 1;
    const end = safe(middle);
    if (fitsUpTo(end)) [longest, low] = [end, middle + 1];
    else high = middle - 1;
  }
  if (longest === 0)
    throw new PlainError(
      "The message holds a link, a legend or a list of mentions that is too long for Matrix; shorten it.",
    );
  const half = longest >> 1;
  for (const pattern of isMarkup ? MARKUP_BREAKS : PLAIN_BREAKS) {
    const last = [...text.slice(half, longest).matchAll(pattern)].at(-1);
    const end = last && safe(half + last.index + last[0].length);
    if (end && fitsUpTo(end)) return end;
  }
  return longest;
}

// The markup is sanitised, so every "<" starts a tag and every "&" an entity.
function outsideMarkup(markup: string, at: number): number {
  const before = markup.slice(0, at);
  const tag = before.lastIndexOf("<");
  if (tag > before.lastIndexOf(">")) return tag;
  const entity = before.lastIndexOf("&");
  return entity > before.lastIndexOf(";") ? entity : at;
}

function openAfter(before: OpenTag[], piece: string): OpenTag[] {
  const open = before.map((tag) => ({ ...tag }));
  for (const [markup, slash, name = ""] of piece.matchAll(/<(\/?)(\w+)[^>]*>/g)) {
    const parent = open.at(-1);
    if (slash) open.pop();
    else if (!VOID_TAGS.includes(name)) {
      if (name === "li" && parent) parent.item++;
      open.push({ name, markup, item: Number(/ start="(\d+)"/.exec(markup)?.[1] ?? 1) - 1 });
    }
  }
  return open;
}

function opening(open: OpenTag[]): string {
  return open
    .map(({ name, markup, item }, depth) => {
      if (name !== "ol") return markup;
      const isInItem = depth < open.length - 1;
      return `<ol start="${isInItem ? item : item + 1}">`;
    })
    .join("");
}

function closing(open: OpenTag[]): string {
  return open.reduce((markup, { name }) => `</${name}>${markup}`, "");
}
