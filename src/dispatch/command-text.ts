import { toPlainText } from "../matrix/content/render.ts";
import type { Content } from "../matrix/homeserver.ts";
import { localpartOf } from "../matrix/id-parts.ts";
import { ANCHOR, idInLink, MARKDOWN_LINK } from "../sdk/pills.ts";

export interface Addressing {
  prefix: string;
  userId: string;
  /** On a person's own account, a mention of it is for that person, so the prefix is still needed. */
  isPersonal: boolean;
  /** The account's name in the room. Undefined while it is not known. */
  displayName?: string | undefined;
}

export interface CommandText {
  word: string;
  args: string;
}

// Phones and right-to-left keyboards put invisible marks before the text.
const LEADING_BLANKS = /^[\s\u200B-\u200F\u202A-\u202E\u2060-\u2069]+/;
const MARKS = /[\u200B\u200E\u200F\u202A-\u202E\u2060-\u2069]/g;
const BLANKS_IN_LINE = /^(?:[^\S\n]|[\u200B-\u200F\u202A-\u202E\u2060-\u2069])+/;
// A sentence such as "Bot: help me name a cat" is for whichever module talks, and names no topic of `help`.
const PLEA = /^help(?:\s+\S+){3}/i;
const PILL = /^\s*(?:<p>)?<a href=["']https:\/\/matrix\.to\/#\/([^"'?]{1,800})[^>]{0,800}>(.{0,800}?)<\/a>/;
const MARKDOWN_PILL = /^\[[^\]]{0,255}\]\(https:\/\/matrix\.to\/#\/([^)?]{1,800})[^)]{0,800}\)/;

/** The word and the arguments of a message that has the form of a command. */
export function readCommand(text: string, content: Content, addressing: Addressing): CommandText | undefined {
  const typed = text.replace(LEADING_BLANKS, "");
  const prefixed = afterPrefix(typed, addressing.prefix);
  const mentioned = prefixed === undefined ? afterMention(typed, content, addressing) : undefined;
  const rest = prefixed ?? afterPrefix(mentioned ?? "", addressing.prefix);
  if (rest === undefined && PLEA.test(mentioned ?? "")) return undefined;
  return firstWordIn(rest ?? (addressing.isPersonal ? "" : (mentioned ?? "")));
}

/** A text's first word, and what follows it. */
export function firstWordIn(text: string): CommandText | undefined {
  const [, word, args = ""] = /^(\S+)\s*(.*)$/s.exec(text) ?? [];
  return word === undefined ? undefined : { word: word.replace(MARKS, ""), args: args.trimEnd() };
}

/** Whether two words differ at most in the order of their letters, as when some were swapped in typing. */
export function hasSameLetters(a: string, b: string): boolean {
  const sorted = (word: string): string => [...word].sort().join("");
  return sorted(a) === sorted(b);
}

/** Whether the message is a mention of the account and nothing else. */
export function isBareMention(text: string, content: Content, addressing: Addressing): boolean {
  return afterMention(text.replace(LEADING_BLANKS, ""), content, addressing) === "";
}

/** What a message says to a bot that it mentions: its text after a mention at its start, or all of it. */
export function textAddressedTo(text: string, content: Content, addressing: Addressing): string | undefined {
  if (addressing.isPersonal) return undefined;
  const after = afterMention(text.replace(LEADING_BLANKS, ""), content, addressing);
  if (after !== undefined) return after;
  // A reply quotes its target's sender with a pill, and lists them in `m.mentions`, so neither shows a mention.
  const markup = String(content.formatted_body ?? "").replace(/^<mx-reply>.*<\/mx-reply>/s, "");
  const linked = [...markup.matchAll(ANCHOR), ...text.matchAll(MARKDOWN_LINK)].map(([, url = ""]) => idInLink(url));
  return linked.includes(addressing.userId) || text.includes(addressing.userId) ? text : undefined;
}

// The text after the prefix. Spaces after it are skipped, because phones add one after a full stop.
function afterPrefix(text: string, prefix: string): string | undefined {
  const hasPrefix = text.slice(0, prefix.length).toLowerCase() === prefix.toLowerCase();
  return hasPrefix ? text.slice(prefix.length).replace(BLANKS_IN_LINE, "") : undefined;
}

function afterMention(text: string, content: Content, { userId, displayName }: Addressing): string | undefined {
  const localpart = localpartOf(userId);
  // A bare name may begin any sentence, so it counts only with a mark that addresses it.
  const called = (name: string | undefined): string[] => (name ? [`@${name}`, `${name}:`, `${name},`] : []);
  const guessed = displayName ? "" : nameOfListed(userId, text, content);
  const names = [userId, ...pillsFor(userId, text, content), ...called(localpart), ...called(displayName), guessed];
  for (const name of names.filter(Boolean)) {
    if (text.slice(0, name.length).toLowerCase() !== name.toLowerCase()) continue;
    const rest = /^[:,]?(?:\s+|$)(.*)$/s.exec(text.slice(name.length))?.[1];
    if (rest !== undefined) return rest.replace(LEADING_BLANKS, "");
  }
  return undefined;
}

/** How the plain text may spell a mention that the client made from the account's display name. */
function pillsFor(userId: string, text: string, content: Content): string[] {
  const isUs = (target: string | undefined): boolean =>
    target === userId || target?.replace(/%40/g, "@").replace(/%3a/gi, ":") === userId;
  const pill = typeof content.formatted_body === "string" ? PILL.exec(content.formatted_body) : null;
  const markdown = MARKDOWN_PILL.exec(text);
  return [isUs(markdown?.[1]) ? (markdown?.[0] ?? "") : "", isUs(pill?.[1]) ? toPlainText(pill?.[2] ?? "") : ""];
}

/** What comes before a colon, in a text that mentions the account alone and has no markup to show where. */
function nameOfListed(userId: string, text: string, content: Content): string {
  const listed = (content["m.mentions"] as { user_ids?: unknown } | null | undefined)?.user_ids;
  // A reply also lists the sender of the replied-to message in `m.mentions`, so there the list does not show that the
  // text starts with the bot's name.
  const isPlain = content["m.relates_to"] === undefined && content.formatted_body === undefined;
  const isListed = isPlain && Array.isArray(listed) && listed.length === 1 && listed[0] === userId;
  return isListed ? (/^[^:\n]{1,100}(?=: )/.exec(text)?.[0] ?? "") : "";
}
