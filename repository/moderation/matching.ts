import { Parser } from "htmlparser2";
import { RE2JS } from "re2js";

type Matcher = (text: string) => boolean;

export class WordError extends Error {
  readonly reason: "empty" | "star" | "syntax";

  constructor(reason: WordError["reason"], detail = "") {
    super(detail);
    this.reason = reason;
  }
}

const MOST_COMPILED = 2000;
const compiled = new Map<string, Matcher>();

/** Fancy letters become plain ones, and invisible characters go. */
const plain = (text: string): string =>
  text
    .normalize("NFKC")
    .replace(/\p{Cf}/gu, "")
    .replace(/\s+/g, " ")
    .toLowerCase();

const isInWord = (character = ""): boolean => /[\p{L}\p{N}]/u.test(character);

function wordMatcher(entry: string): Matcher {
  const word = plain(entry.replace(/^\*|\*$/g, "")).trim();
  if (word === "") throw new WordError("empty");
  if (word.includes("*")) throw new WordError("star");
  const mayFollowLetters = entry.startsWith("*") || !isInWord(word[0]);
  const mayGoOn = entry.endsWith("*") || !isInWord(word.at(-1));
  return (text) => {
    for (let at = text.indexOf(word); at >= 0; at = text.indexOf(word, at + 1))
      if ((mayFollowLetters || !isInWord(text[at - 1])) && (mayGoOn || !isInWord(text[at + word.length]))) return true;
    return false;
  };
}

function patternMatcher(source: string): Matcher {
  let pattern: RE2JS;
  try {
    pattern = RE2JS.compile(source, RE2JS.CASE_INSENSITIVE);
  } catch (error) {
    throw new WordError("syntax", (error as Error).message);
  }
  if (pattern.test("")) throw new WordError("empty");
  return (text) => pattern.test(text);
}

/** An entry is a word or a phrase, with an optional `*` at either end, or a `/pattern/`. Throws a `WordError`. */
export function compile(entry: string): Matcher {
  const source = /^\/(.*)\/$/s.exec(entry)?.[1];
  const matcher = compiled.get(entry) ?? (source === undefined ? wordMatcher(entry) : patternMatcher(source));
  if (compiled.size >= MOST_COMPILED) compiled.clear();
  compiled.set(entry, matcher);
  return matcher;
}

/** Words and phrases between commas, or one `/pattern/`. */
export function entriesIn(typed: string): string[] {
  const entries = typed.split(/[,\n]/).flatMap((entry) => entry.trim() || []);
  return /^\/.*\/$/s.test(typed) || entries.length === 0 ? [typed] : entries;
}

export function isValidEntry(entry: string): boolean {
  try {
    return Boolean(compile(entry));
  } catch {
    return false;
  }
}

/** Clients show the markup, which need not say what the plain text says. Its links count too. */
function textsOf({ body, formatted_body: markup }: Record<string, unknown>): string[] {
  const texts = typeof body === "string" ? [body] : [];
  if (typeof markup !== "string") return texts;
  const shown: string[] = [];
  new Parser({
    ontext: (text) => shown.push(text),
    onopentag(name, { href }) {
      if (href) texts.push(href);
      if (/^(br|p|li|div|td|th|h\d|pre|blockquote)$/.test(name)) shown.push(" ");
    },
  }).end(markup);
  return [...texts, shown.join("")];
}

/** Whether a message, or the new text that it gives to another, has one of the entries. */
export function hasWord(entries: readonly string[], content: Record<string, unknown>): boolean {
  if (entries.length === 0) return false;
  const texts = [content, Object(content["m.new_content"])].flatMap(textsOf).filter(Boolean).map(plain);
  return entries.some((entry) => texts.some(compile(entry)));
}

/** The times of a sender's latest messages within the window, with a new one. More than `most` of them is a flood. */
export function withMessage(times: readonly number[], at: number, most: number, windowMs: number): number[] {
  return [...times.filter((time) => Math.abs(at - time) < windowMs), at].slice(-most - 1);
}
