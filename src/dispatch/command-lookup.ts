import { type Found, qualified } from "../registry/handler-index.ts";
import { MOST_NAME_WORDS } from "../registry/manifest.ts";
import type { Registry } from "../registry/registry.ts";
import { type CommandText, firstWordIn } from "./command-text.ts";

export type Typed = Found & { args: string };

/** The command with the longest name that the text begins with, and the rest of the text. */
export function lookUpCommand(registry: Registry, text: CommandText): Typed | undefined {
  let longest: Typed | undefined;
  // The ways to spell the words so far. An alias stands for its command, so that `.f add` is `.feed add`.
  let starts = [text.word];
  let { args } = text;
  for (let count = 1; ; count++) {
    const found = starts.map((name) => registry.command(name)).find(Boolean);
    if (found) {
      longest = { ...found, args };
      starts.push(qualified(found.module, found.command.name));
    }
    starts = starts.filter((name) => registry.subcommands(name).length > 0);
    const next = starts.length > 0 && count < MOST_NAME_WORDS ? firstWordIn(args) : undefined;
    if (!next) return longest;
    starts = starts.map((name) => `${name} ${next.word}`);
    args = next.args;
  }
}
