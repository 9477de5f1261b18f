import { escapeRegExp } from "../base/regexp.ts";

/**
 * Writes the examples in a command's help as they are typed in a room, since the text's author cannot know its prefix.
 * An example is the command's name after a colon ("as in: remind 1h tea"), or with a full stop before it (".remind").
 * `typed` takes the name's place.
 */
export function withTypedExamples(help: string, name: string, typed: string): string {
  const start = String.raw`(?:(?<=:\s["'“„«\x60]?)|(?<![^\s("'“„«\x60])\.)`;
  const end = String.raw`(?![\p{L}\p{N}_-])`;
  return help.replace(new RegExp(start + escapeRegExp(name) + end, "gu"), () => typed);
}
