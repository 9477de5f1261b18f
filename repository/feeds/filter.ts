import { RE2JS } from "re2js";
import type { Entry } from "./parse.ts";

/** Throws for a pattern that RE2 does not take. */
export const compile = (pattern: string): RE2JS => RE2JS.compile(pattern, RE2JS.CASE_INSENSITIVE);

export function filterOf({ only, except }: { only?: string; except?: string }): (entry: Entry) => boolean {
  const [wanted, unwanted] = [only, except].map((pattern) => (pattern ? compile(pattern) : undefined));
  return ({ title, categories }) => {
    const fits = (pattern: RE2JS): boolean => [title, ...categories].some((text) => pattern.matcher(text).find());
    return (!wanted || fits(wanted)) && !(unwanted && fits(unwanted));
  };
}
