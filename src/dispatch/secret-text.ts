// Tells, from the text alone, which typed commands may hold a setting's value, and so a secret.
import { distance } from "fastest-levenshtein";
import type { Registry } from "../registry/registry.ts";
import type { CommandText } from "./command-text.ts";

export const SETTINGS_COMMAND = "cfg";
const SPELT_OUT = ["conf", "config", "configure"];

const lettersOf = (word: string): string => [...word].sort().join("");

/** Whether the arguments of `.cfg` go on past a module and a key. */
export function givesValue(args: string): boolean {
  return /\S\s+\S+\s+\S|[=:]./.test(args);
}

/** Whether this is no command, but was meant as a `.cfg` that gives one of the installed modules a value. */
export function isMistypedSetting({ word, args }: CommandText, registry: Registry): boolean {
  const typed = word.slice(0, 20).toLowerCase();
  const isNear =
    distance(typed, SETTINGS_COMMAND) <= 1 ||
    lettersOf(typed) === lettersOf(SETTINGS_COMMAND) ||
    SPELT_OUT.includes(typed);
  if (!isNear || registry.command(word) || !givesValue(args)) return false;
  const [, quoted, bare] = /^["“„']([^"“”']+)|^(\S+)/.exec(args) ?? [];
  return registry.module(quoted ?? bare ?? "") !== undefined;
}
