import { Parser } from "htmlparser2";

const HIDDEN = new Set(["script", "style"]);
const BREAKS = /^(p|br|div|li|tr|td|h[1-6]|blockquote|pre|figcaption)$/;

/** One line of at most `length` characters. */
export function clip(text: string, length: number): string {
  const line = text.replace(/[\s\p{Cc}]+/gu, " ").trim();
  return line.length <= length ? line : `${line.slice(0, length - 1).replace(/\s*[\ud800-\udbff]?$/, "")}…`;
}

/** What a reader sees of some HTML. */
export function textOf(markup: string): string {
  let text = "";
  let isHidden = false;
  const atTag = (name: string, isOpening: boolean): void => {
    if (HIDDEN.has(name)) isHidden = isOpening;
    if (BREAKS.test(name)) text += " ";
  };
  new Parser({
    onopentag: (name) => atTag(name, true),
    onclosetag: (name) => atTag(name, false),
    ontext(piece) {
      if (!isHidden) text += piece;
    },
  }).end(markup);
  return text;
}

/** Plain text as HTML. Entities in it are left to be decoded, since many sites escape their text twice. */
export const asMarkup = (text = ""): string => text.replace(/&(?!#?\w+;)/g, "&amp;").replaceAll("<", "&lt;");

/** RSS does not say which of its texts are HTML, and "Vec<T> explained" is not. */
export const guessMarkup = (text = ""): string =>
  /<\/[a-z]\w*>|<(br|img|p)[\s/>]/i.test(text) ? text : asMarkup(text);

const count = (text: string, runs: RegExp): number => text.length - text.replace(runs, "").length;
const damageIn = (text: string): number => (text.includes("\ufffd") ? count(text, /\ufffd+/g) : 0);

/** A document's text, also where the server or the document names the wrong charset, or none. */
export async function decode(bytes: Uint8Array<ArrayBuffer>, contentType = ""): Promise<string> {
  const utf8 = new TextDecoder().decode(bytes);
  // Text in another charset is hardly ever valid UTF-8, so here the bytes are a better witness than any label.
  const sample = utf8.slice(0, 200_000);
  if (count(sample, /[\u0080-\uffff]+/g) > 4 * damageIn(sample)) return utf8;
  for (const type of [contentType, ""]) {
    const declared = await new Response(bytes, { headers: { "content-type": type } }).text();
    // A document that was cut off may end in half a character.
    if (damageIn(declared.slice(0, -1)) === 0) return declared;
  }
  return new TextDecoder("windows-1252").decode(bytes);
}
