// Reads a text that is followed by a list, in the ways in which people type one.
import type { Pill } from "./pills.ts";
import { QUOTE_FAMILIES, SINGLE_QUOTES } from "./split-words.ts";

/** A stretch of the arguments, from its first character to just past its last. */
type Span = [start: number, end: number];

export interface TextAndList {
  text: string;
  items: string[];
}

// In the masked text, these stand for each character of a quotation or a pill, and of a link or a number such as 1,5.
const QUOTED = "\uE000";
const LITERAL = "\uE001";
const UNBROKEN = /\bhttps?:\/\/\S*[^\s,;|]|(?<![\d,])\d+(?:(?:,\d{3})+|,\d+)(?!,?\d)/g;
const ALL_QUOTED = /^\uE000+(?:[:,]?\s+\uE000+)*[:,]?$/;
const ANY_QUOTE = QUOTE_FAMILIES.join("");
const WORD_BREAK = /[\s,;|，；]/;

const LINE_BREAK = /[\n\r\u2028\u2029]/g;
const QUESTION_END = /\?!{0,5}(?=[\s,;|])|？/;
const BULLET = /^(?:[-*+–—]\s+(?:\[[ xX]?\]\s+)?|[•◦▪‣·●]\s*)(?=\S)/;
const NUMBERING = /^(?:\(?(\d{1,3}|[a-zA-Z])[.)]\s+|(\d{1,3})[.)](?=[^\d\s])|(\d)\uFE0F?\u20E3\s*)(?=\S)/;
const MARKER_IN_LINE = /(?<=\s)(?=(?:[-*+–—]|\(?(?:\d{1,3}|[a-zA-Z])[.)])\s|[•◦▪‣·●]|\d\uFE0F?\u20E3)/g;
const OR = /\s(?:or|oder|или)\s/g;

// Each has a form with a space after it and one without. None matches a smiley such as ";)" or ":|".
const BAR = { spaced: /(?<!:)\|(?=\s|$)/g, tight: /(?<!:)\|/g };
const SEMICOLON = { spaced: /;(?=\s|$)|；/g, tight: /;(?![-()])|；/g };
const COMMA = { spaced: /,(?=\s|$)|[，、]/g, tight: /[,，、]/g };

/**
 * Reads the arguments from `start` on. Undefined if they show no sign of a list, and are to be read a word each.
 * `wantsSeveral`: the list needs two items or more, so a weaker sign will do.
 */
export function readTextAndList(
  args: string,
  pills: Pill[],
  start: number,
  wantsSeveral: boolean,
): TextAndList | undefined {
  const reader = new Reader(args, pills, wantsSeveral);
  const all = reader.trim([start, args.length]);
  return reader.inLines(all) ?? reader.inOneLine(all);
}

class Reader {
  /** The arguments, in which nothing that belongs to a quotation, a pill, a link or a number looks like a separator. */
  readonly #masked: string;

  constructor(
    private readonly args: string,
    private readonly pills: Pill[],
    private readonly wantsSeveral: boolean,
  ) {
    this.#masked = maskQuoted(args, pills).replace(UNBROKEN, ({ length }) => LITERAL.repeat(length));
  }

  /** The text on the first line, and an item on each of the others. */
  inLines(all: Span): TextAndList | undefined {
    const [first, ...rest] = this.#split(all, LINE_BREAK);
    if (!first || rest.length === 0) return undefined;
    // Items that share a line with a quoted text are words.
    if (/^\uE000+\s/.test(this.#at(first)) && !/[?:？]$/.test(this.#at(first)) && !this.#pillAt(first))
      return undefined;
    const firstMarked = rest.findIndex((line) => BULLET.test(this.#at(line)) || NUMBERING.test(this.#at(line)));
    const marked = firstMarked < 0 ? undefined : this.#unmarked(rest.slice(firstMarked));
    if (marked && (firstMarked === 0 || marked.length > 1))
      return this.#result(this.trim([all[0], rest[firstMarked]?.[0] ?? 0]), this.#unpunctuated(marked));
    const [second] = rest;
    if (!second || rest.length > 1) return this.#result(first, this.#unpunctuated(rest));
    // A single line break may fall anywhere among the items of a question.
    if (QUESTION_END.test(this.#at(first))) return undefined;
    return this.#result(first, this.#separated(second, true) ?? this.#words(second));
  }

  inOneLine(all: Span): TextAndList | undefined {
    const [start, end] = all;
    const masked = this.#at(all);
    const cut = (length: number): [Span, Span] => [[start, start + length], this.trim([start + length, end])];
    const quoted = /^\uE000+(?=[\s:,;|])/.exec(masked);
    if (quoted) {
      const [text, rest] = cut(quoted[0].length);
      return this.#result(text, this.#separated(this.#withoutLead(rest), !this.#pillAt(all)));
    }
    const question = QUESTION_END.exec(masked);
    if (question && !/[|;]\s/.test(masked.slice(0, question.index))) {
      const [text, rest] = cut(question.index + question[0].length);
      const list = this.#withoutLead(rest);
      return this.#result(text, this.#separated(list, true) ?? this.#words(list));
    }
    const colon = /^[^|;:]*[^\s|;:](?=:\s)/.exec(masked)?.[0].length;
    const afterColon = colon && this.#separated(this.trim([start + colon + 1, end]), true);
    if (afterColon) return this.#result([start, start + colon], afterColon);
    return this.#withoutTextEnd(all);
  }

  trim([start, end]: Span): Span {
    const text = this.#masked.slice(start, end);
    const from = end - text.trimStart().length;
    return [from, from + text.trim().length];
  }

  /** Nothing ends the text but the list's own first separator. */
  #withoutTextEnd(all: Span): TextAndList | undefined {
    const [start, end] = all;
    const numbered = /\s(?=(?:1[.)]\s|•))/.exec(this.#at(all));
    const marked = numbered && this.#markedInLine(this.trim([start + numbered.index, end]));
    if (marked) return this.#result(this.trim([start, start + numbered.index]), marked);
    const spacing = this.wantsSeveral ? "tight" : "spaced";
    for (const separator of [BAR, SEMICOLON]) {
      const [text, ...items] = this.#split(all, separator[spacing]);
      if (text && items.length > 0) return this.#result(text, items);
    }
    // In "photo cat, dog" the text is one word, as it is without the comma.
    const [text] = this.#split(all, /,?\s/g);
    const items = text && this.#separated(this.#withoutLead([text[1], end]), this.wantsSeveral, false);
    if (items) return this.#result(text, items);
    return this.wantsSeveral && this.#at(all).endsWith("?") ? this.#result(all, []) : undefined;
  }

  /** The items of a list in one line, by the strongest separator that it has. `isSure`: this is known to be a list. */
  #separated(list: Span, isSure: boolean, takesOr = isSure): Span[] | undefined {
    const marked = this.#markedInLine(list);
    if (marked) return marked;
    for (const spacing of isSure ? (["spaced", "tight"] as const) : (["spaced"] as const)) {
      for (const separator of [BAR, SEMICOLON, COMMA]) {
        if (this.#split(list, separator[spacing]).length < 2) continue;
        const items = this.#split(list, separator[isSure ? "tight" : "spaced"]);
        const last = items.at(-1);
        return separator === COMMA && last ? [...items.slice(0, -1), ...this.#alternatives(last)] : items;
      }
    }
    const alternatives = takesOr ? this.#alternatives(list) : [];
    return alternatives.length > 1 ? alternatives : undefined;
  }

  /** Splits "tea or coffee?", and the end of "tea, milk, or coffee". */
  #alternatives(span: Span): Span[] {
    const [start, end] = span;
    const widened: Span = [start - 1, end];
    if (this.#at(widened).search(OR) < 0) return [span];
    const items = this.#split([start - 1, end - Number(this.#at(span).endsWith("?"))], OR);
    return items.map(([from, to]) => [Math.max(from, start), to]);
  }

  #markedInLine(list: Span): Span[] | undefined {
    const pieces = this.#split(list, MARKER_IN_LINE);
    const items = pieces.length > 1 ? this.#unmarked(pieces) : undefined;
    return items && this.#unpunctuated(items);
  }

  /** The items without their bullets or numbers. Undefined unless each has one. */
  #unmarked(items: Span[]): Span[] | undefined {
    const bare: Span[] = [];
    for (const [index, item] of items.entries()) {
      const marker = BULLET.exec(this.#at(item)) ?? NUMBERING.exec(this.#at(item));
      if (!marker) return undefined;
      const label = (marker[1] ?? marker[2] ?? marker[3])?.toLowerCase();
      // Markdown lets every item be "1.". Any other count is part of the items, as in the dates "3. Mai" and "7. Mai".
      if (label && ![`${index + 1}`, "1", String.fromCharCode(97 + index)].includes(label)) return undefined;
      bare.push([item[0] + marker[0].length, item[1]]);
    }
    return new Set(bare.map((item) => this.args.slice(...item))).size === bare.length ? bare : undefined;
  }

  /** Drops the comma or semicolon with which every item but the last ends. */
  #unpunctuated(items: Span[]): Span[] {
    const isEnded = (item: Span): boolean => /.[,;]$/s.test(this.#at(item));
    if (!items.slice(0, -1).every(isEnded)) return items;
    return items.map((item) => (isEnded(item) ? this.trim([item[0], item[1] - 1]) : item));
  }

  /** Skips a separator between the text and its list. */
  #withoutLead(span: Span): Span {
    const lead = /^\s*(?:[:;](?=\s)|[,|])/.exec(this.#at(span))?.[0].length ?? 0;
    return this.trim([span[0] + lead, span[1]]);
  }

  #words(span: Span): Span[] {
    return this.#split(span, /\s/g);
  }

  /** The pieces between a separator's matches, trimmed, and without the empty ones. */
  #split([start, end]: Span, separator: RegExp): Span[] {
    const pieces: Span[] = [];
    let from = start;
    for (const { 0: found, index = 0 } of this.#at([start, end]).matchAll(separator)) {
      pieces.push([from, start + index]);
      from = start + index + found.length;
    }
    pieces.push([from, end]);
    return pieces.map((piece) => this.trim(piece)).filter(([first, last]) => last > first);
  }

  #result(text: Span, items: Span[] | undefined): TextAndList | undefined {
    // Quotations and pills that stand side by side are an item each, as they are in a list of words.
    const single = items?.flatMap((item) => (ALL_QUOTED.test(this.#at(item)) ? this.#words(item) : [item]));
    return single && { text: this.#valueOf(text), items: single.map((item) => this.#valueOf(item)) };
  }

  /** What is typed there; but of a lone pill its id, and of a lone quotation what is inside. */
  #valueOf(span: Span): string {
    const length = /^(\uE000+)[:,]?$/.exec(this.#at(span))?.[1]?.length;
    const [start] = span;
    if (length === undefined) return this.args.slice(...span);
    return this.#pillAt(span)?.id ?? this.args.slice(start + 1, start + length - 1);
  }

  #pillAt([start]: Span): Pill | undefined {
    return this.pills.find((pill) => pill.start === start);
  }

  #at([start, end]: Span): string {
    return this.#masked.slice(start, end);
  }
}

/** As in `splitWords`, a quote counts only at the edge of a word; here a separator is such an edge too. */
function maskQuoted(args: string, pills: Pill[]): string {
  const pillEnds = new Map(pills.map(({ start, end }) => [start, end]));
  const unclosed = new Set<string>();
  const endOfQuotation = (start: number): number | undefined => {
    const family = QUOTE_FAMILIES.find((quotes) => quotes.includes(args.charAt(start)));
    if (!family || unclosed.has(family) || (start > 0 && !WORD_BREAK.test(args.charAt(start - 1)))) return undefined;
    const closing = new RegExp(`[${family}](?![^\\s,;|:，；])`, "g");
    closing.lastIndex = start + 1;
    const end = closing.exec(args) ? closing.lastIndex : undefined;
    // Apostrophes on different lines, as in "'90s" and "Guns N' Roses", quote nothing.
    const isFound = end && !(family === SINGLE_QUOTES && start > 0 && args.slice(start, end).includes("\n"));
    if (!isFound) unclosed.add(family);
    return isFound ? end : undefined;
  };
  // The masks are private-use characters, which a user may have typed too.
  const plain = args.replaceAll(QUOTED, LITERAL);
  const pieces: string[] = [];
  let from = 0;
  for (let at = 0; at < args.length; at++) {
    const end = pillEnds.get(at) ?? (ANY_QUOTE.includes(args.charAt(at)) ? endOfQuotation(at) : undefined);
    if (end === undefined) continue;
    pieces.push(plain.slice(from, at), QUOTED.repeat(end - at));
    from = end;
    at = end - 1;
  }
  return pieces.join("") + plain.slice(from);
}
