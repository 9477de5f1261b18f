import { RE2JS } from "re2js";
import type { Entry } from "./parse.ts";

/** Words or patterns between commas, of which any may match. Throws for a pattern that RE2 does not take. */
export function compile(typed: string): RE2JS {
  // "c++" is a word, and no valid pattern.
  const parts = typed
    .split(/,\s+/)
    .filter(Boolean)
    .map((part) => (/^[\w .#-]+\+\+[\w .#-]*$/.test(part) ? RE2JS.quote(part) : part));
  return RE2JS.compile(parts.join("|"), RE2JS.CASE_INSENSITIVE);
}

export function filterOf({ only, except }: { only?: string; except?: string }): (entry: Entry) => boolean {
  const [wanted, unwanted] = [only, except].map((pattern) => (pattern ? compile(pattern) : undefined));
  return ({ title, categories }) => {
    const fits = (pattern: RE2JS): boolean => [title, ...categories].some((text) => pattern.matcher(text).find());
    return (!wanted || fits(wanted)) && !(unwanted && fits(unwanted));
  };
}
