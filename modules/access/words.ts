import type { MessageEvent } from "keymoji";
import { ANCHOR, idInLink, MARKDOWN_LINK } from "keymoji/admin";

const WORD = /["“„]([^"“”„]+)["”“]|\S+/g;
const DURATION = /^(?:\d+(?:\.\d+)?(?:ms|s|secs?|seconds?|m|mins?|minutes?|h|hours?|d|days?|w|weeks?))+$/i;
const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', "#39": "'", nbsp: " " };

export const isUserId = (word: string): boolean => /^@[^:\s]+:\S+$/.test(word);
export const isRoom = (word: string): boolean => /^(?:here|!\S{2,}|#[^:\s]+:\S+)$/i.test(word);

// With "!" as the prefix, "!poll" is a command. A room's id has a server or is a long hash.
const looksLikeCommand = (word: string, botPrefix: string): boolean =>
  word.startsWith(botPrefix) && !word.includes(":") && word.length < 40;

export interface Arguments {
  words: string[];
  /** Users who are listed in `m.mentions` but not linked in the text, which then has only their display names. */
  mentioned: string[];
}

/** A command's words, with each pill and link as the id that it points to. */
export function readArguments(event: MessageEvent, botId: string): Arguments {
  const linked = withPillsAsIds(event);
  const text = linked ?? event.args.replace(MARKDOWN_LINK, (link, url: string) => ` ${idInLink(url) ?? link} `);
  const words = Array.from(text.matchAll(WORD), ([word, quoted]) => quoted ?? word.replace(/[:,]$/, ""))
    .filter(Boolean)
    .map((word) => idInLink(word) ?? word);
  const listed: unknown = Object(event.content["m.mentions"]).user_ids;
  // A reply also lists the sender of the replied-to message in `m.mentions`, so there the list does not show whom the
  // text names.
  const isListReliable = linked === undefined && event.replyToId === undefined && Array.isArray(listed);
  return { words, mentioned: isListReliable ? listed.map(String).filter((id) => id !== botId) : [] };
}

/** Takes a room and a time off the end, in either order. */
export function takeOptions(all: string[], botPrefix: string): { words: string[]; room?: string; duration?: string } {
  const words = [...all];
  const options: { room?: string; duration?: string } = {};
  for (let last = words.at(-1); last !== undefined && words.length > 1; last = words.at(-1)) {
    if (DURATION.test(last)) options.duration = last + (options.duration ?? "");
    else if (isRoom(last) && !looksLikeCommand(last, botPrefix) && options.room === undefined) options.room = last;
    else break;
    words.pop();
    if (words.length > 1 && /^(?:in|for)$/i.test(words.at(-1) ?? "")) words.pop();
  }
  return { words, ...options };
}

/** Joins `.feed add` at the end into one word, so that a subcommand needs no quotes after the prefix. */
export function withSubcommandJoined({ words, mentioned }: Arguments, botPrefix: string): string[] {
  // Where people are named only by their display names, one of those may begin with the prefix.
  if (mentioned.length > 0 || /^[\w@#]/.test(botPrefix)) return words;
  const at = words.findLastIndex((word) => looksLikeCommand(word, botPrefix));
  return at < 0 ? words : [...words.slice(0, at), words.slice(at).join(" ")];
}

// The arguments, with each pill replaced by the id that it links to; undefined if there are no pills. Anyone may take
// any display name, so this reads the HTML body, where a pill's label can be told from the text around it and dropped.
function withPillsAsIds({ content, body, args }: MessageEvent): string | undefined {
  if (typeof content.formatted_body !== "string" || args === "") return undefined;
  const markup = content.formatted_body;
  if (!Array.from(markup.matchAll(ANCHOR)).some(([, url = ""]) => idInLink(url))) return undefined;
  const text = markup
    .replace(ANCHOR, (_, url: string, label: string) => ` ${idInLink(url) ?? label} `)
    .replace(/<[^>]{0,800}>/g, " ")
    .replace(/&(#?\w+);/g, (entity, name: string) => ENTITIES[name] ?? entity);
  const command = body.slice(0, body.lastIndexOf(args)).trim().split(/\s+/).at(-1) ?? "";
  const words = text.split(/\s+/);
  const at = words.indexOf(command);
  return at < 0 ? undefined : words.slice(at + 1).join(" ");
}
