// How to tell which of several things a person has typed the name of.

const fold = (text: string): string =>
  text
    .normalize("NFC")
    .replace(/\uFE0F/g, "")
    .replace(/\s+/g, " ")
    .trim()
    .replace(/[.!]$/, "")
    .toLowerCase();

const withoutEmoji = (text: string): string =>
  fold(
    text.replace(/[\d#*]\uFE0F?\u20E3|[\p{Extended_Pictographic}\p{Emoji_Modifier}\p{Regional_Indicator}\u200D]/gu, ""),
  );

// A line such as "Assam · 6.50 €" or "Poll: one vote each" is known by its start.
const headOf = (label: string): string => withoutEmoji(label.split(/ [·–—(-]|[:,] |\n/)[0] ?? "");

/** Whether the text is this word, as a phone may have capitalised it or ended it with a full stop. */
export function isWord(text: string, word: string): boolean {
  return fold(text) === fold(word);
}

/** The one thing that a text names: by a whole name, by a name without its emoji, or by the start of one. */
export function namedBy<T>(
  text: string,
  things: readonly T[],
  namesOf: (thing: T) => readonly string[],
): T | undefined {
  const typed = fold(text);
  if (typed === "") return undefined;
  const named = (read: (name: string) => string): T[] =>
    things.filter((thing) => namesOf(thing).some((name) => read(name) === typed));
  const [whole] = named(fold);
  if (whole !== undefined) return whole;
  const matches = [named(withoutEmoji), named(headOf)].find(({ length }) => length > 0);
  return matches?.length === 1 ? matches[0] : undefined;
}
