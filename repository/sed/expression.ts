import { RE2JS } from "re2js";

const DELIMITERS = "/#|!,:;@%~_";
const LONGEST_RESULT = 10_000;
const ESCAPES: Record<string, string> = { n: "\n", t: "\t" };

export interface Expression {
  find: string;
  replacement: string;
  flags: string;
  /** Without its last delimiter it may be ordinary talk, as "s/he lost his/her hat" is. */
  isClosed: boolean;
}

/** A stretch of the corrected text. `was` is what stood there, if it has changed. */
export interface Piece {
  text: string;
  was?: string;
}

/** Undefined for a text that is not of the form s/find/replacement/flags. A remark may follow after a space. */
export function parse(typed: string): Expression | undefined {
  // Phones begin a message with a capital.
  const [, delimiter = "", rest = ""] = /^s(.)(.*)$/is.exec(typed.trim()) ?? [];
  if (!delimiter || !DELIMITERS.includes(delimiter)) return undefined;
  const part = String.raw`((?:\\.|[^\\${delimiter}])*)`;
  const form = new RegExp(`^${part}[${delimiter}]${part}(?:[${delimiter}](\\w*)(?:\\s.*)?)?$`, "s");
  const [, find, replacement = "", flags] = form.exec(rest) ?? [];
  if (!find || (flags === undefined && delimiter !== "/")) return undefined;
  return { find, replacement, flags: flags?.toLowerCase() ?? "", isClosed: flags !== undefined };
}

export function unknownFlagIn({ flags }: Expression): string | undefined {
  return /[^gims\d]/.exec(flags)?.[0];
}

/** What is no valid pattern, such as ":(" or "c++", is searched for as it stands, and `problem` says why. */
export function compile({ find, flags }: Expression): { pattern: RE2JS; problem?: string } {
  const bits =
    (flags.includes("i") ? RE2JS.CASE_INSENSITIVE : 0) |
    (flags.includes("m") ? RE2JS.MULTILINE : 0) |
    (flags.includes("s") ? RE2JS.DOTALL : 0);
  try {
    return { pattern: RE2JS.compile(find, bits | RE2JS.LOOKBEHINDS) };
  } catch (error) {
    const problem = (error as Error).message.replace(/^error parsing regexp: /, "");
    return { pattern: RE2JS.compile(RE2JS.quote(find.replace(/\\(\W)/g, "$1")), bits), problem };
  }
}

/** Undefined if nothing changes. A result that outgrows `LONGEST_RESULT` is cut short. */
export function substitute(text: string, pattern: RE2JS, { replacement, flags }: Expression): Piece[] | undefined {
  const first = Number(/\d+/.exec(flags)?.[0]) || 1;
  const last = flags.includes("g") ? Number.POSITIVE_INFINITY : first;
  const matcher = pattern.matcher(text);
  const pieces: Piece[] = [];
  let [end, length] = [0, 0];
  for (let count = 1; count <= last && matcher.find(); count++) {
    const groups = Array.from({ length: pattern.groupCount() + 1 }, (_, index) => matcher.group(index) ?? "");
    const [was = "", now] = [groups[0], expand(replacement, groups)];
    if (count < first || now === was) continue;
    if (length > LONGEST_RESULT) return [...pieces, { text: "…" }];
    pieces.push({ text: text.slice(end, matcher.start()) }, { text: now, was });
    length += matcher.start() - end + now.length;
    end = matcher.end();
  }
  return pieces.length > 0 ? [...pieces, { text: text.slice(end) }] : undefined;
}

function expand(replacement: string, groups: string[]): string {
  return replacement.replace(/[\\$](\d)|\$&|\\(.)/gs, (written, digit?: string, escaped?: string) => {
    if (escaped !== undefined) return ESCAPES[escaped] ?? escaped;
    // With no fifth group, "$5" is a price.
    return groups[Number(digit ?? 0)] ?? written;
  });
}
