// Tells, from the text alone, which messages look for the bot's commands and miss them.
import { TRANSLATIONS, WORDS } from "../features/languages/words.ts";
import type { Content } from "../matrix/homeserver.ts";
import { type Addressing, isBareMention, readCommand } from "./command-text.ts";

export interface HintCue {
  /** What was typed as a command's name. Undefined for a call for help, or a bare mention. */
  unknownWord?: string;
  /** A word that was typed without any of its subcommands. They are listed, in any room. */
  subcommandsOf?: string;
}

const LONGEST_WORD = 64;
// In any language, since a newcomer has yet to choose one.
const HELP_WORDS = [WORDS, ...Object.values(TRANSLATIONS)].map(({ helpWord }) => helpWord);
// People bring other bots' prefixes with them.
const LONE_WORD = /^[/!]?(\p{L}+)[.!?]*$/u;

/** For a message that names no command. */
export function hintCueIn(text: string, content: Content, addressing: Addressing): HintCue | undefined {
  const word = LONE_WORD.exec(text.trim())?.[1]?.toLowerCase() ?? "";
  if (HELP_WORDS.includes(word) || isBareMention(text, content, addressing)) return {};
  const typed = readCommand(text, content, addressing)?.word ?? "";
  // "..." and ".5" start with the prefix too.
  return /^\p{L}/u.test(typed) ? { unknownWord: typed.slice(0, LONGEST_WORD) } : undefined;
}
