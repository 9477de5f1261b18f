import type { Pill } from "./pills.ts";

const DOUBLE_QUOTES = '"“”„';
export const SINGLE_QUOTES = "'‘’‚";
export const QUOTE_FAMILIES: string[] = [DOUBLE_QUOTES, SINGLE_QUOTES, "«»"];
const COMMA_AFTER_ID = /,$(?<=^[@#!][^:]+:[\w.:[\]-]+,)/;

export interface Word {
  text: string;
  /** Where it starts in the whole text, its quote included. */
  start: number;
}

/**
 * Splits at spaces. A quote counts only where it opens a word and another closes one, so apostrophes are safe.
 * A pill is one word, which is its id. A comma after a pill or an id is left out.
 */
export function splitWords(text: string, pills: Pill[] = []): Word[] {
  const words: Word[] = [];
  const unclosed = new Set<string>();
  const bare = /\S+/g;
  for (let match = bare.exec(text); match; match = bare.exec(text)) {
    const start = match.index;
    const pill = pills.find((one) => one.start === start);
    // Clients put a colon after a pill, and people a comma.
    const gap = pill && /^[:,]?(?!\S)/.exec(text.slice(pill.end, pill.end + 2));
    if (pill && gap) {
      bare.lastIndex = pill.end + gap[0].length;
      words.push({ text: pill.id, start });
      continue;
    }
    const family = QUOTE_FAMILIES.find((quotes) => quotes.includes(text.charAt(start)));
    const end = family && !unclosed.has(family) ? closingQuote(text, start, family) : -1;
    if (family && end < 0) unclosed.add(family);
    if (end >= 0) bare.lastIndex = end + 1;
    words.push({ text: end < 0 ? match[0].replace(COMMA_AFTER_ID, "") : text.slice(start + 1, end), start });
  }
  return words;
}

function closingQuote(text: string, start: number, family: string): number {
  const closing = new RegExp(`[${family}](?!\\S)`, "g");
  closing.lastIndex = start + 1;
  return closing.exec(text)?.index ?? -1;
}
