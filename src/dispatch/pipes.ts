import { splitWords } from "../sdk/split-words.ts";

const MOST_STEPS = 10;

/**
 * Cuts a command's arguments at each `|` that stands alone, outside quotes, before something that `read` knows as a
 * command. Any other `|` is text. Returns the first command's own arguments, and the commands that follow.
 */
export function splitPipeline<Step extends { args: string }>(
  args: string,
  read: (text: string) => Step | undefined,
): { args: string; rest: Step[] } {
  const steps: Step[] = [];
  let [first, text] = [args, args];
  while (steps.length + 1 < MOST_STEPS && text.includes("|")) {
    const cut = firstCut(text, read);
    if (!cut) break;
    const previous = steps.at(-1);
    if (previous) previous.args = cut.before;
    else first = cut.before;
    steps.push(cut.next);
    text = cut.next.args;
  }
  return { args: first, rest: steps };
}

function firstCut<Step>(
  text: string,
  read: (text: string) => Step | undefined,
): { before: string; next: Step } | undefined {
  const bars = splitWords(text).filter((word) => word.text === "|" && text[word.start] === "|");
  // A table pasted as an argument has many bars, and looking for a command after each takes time, so this is capped.
  for (const { start } of bars.slice(0, 100)) {
    const next = read(text.slice(start + 1));
    if (next) return { before: text.slice(0, start).trimEnd(), next };
  }
  return undefined;
}
