import { createHash } from "node:crypto";
import { resolve } from "mingo/util";
import type { KeyRange } from "../engines/engine.ts";
import type { Fields } from "./requests.ts";

// The key of an index entry is a term, a space and a document's id. A term is a field's value, encoded as text that
// sorts as the values do and contains no space.

const LONGEST_TEXT = 128;
const AFTER_SPACE = "!";
const AFTER_ALL = "\x7f";

type Scalar = string | number | boolean;

const isScalar = (value: unknown): value is Scalar => ["string", "number", "boolean"].includes(typeof value);
const isCut = (value: Scalar): boolean => typeof value === "string" && value.length > LONGEST_TEXT;

/** The terms under which a document is found: one for each text, number and boolean in the field. */
export function termsOf(document: Fields | undefined, field: string): Set<string> {
  const values: unknown[] = document ? [resolve(document, field)] : [];
  return new Set(Array.from(new Set(values.flat(Infinity).filter(isScalar)), termOf));
}

export function entriesOf(term: string): KeyRange {
  return { from: `${term} `, to: term + AFTER_SPACE };
}

/**
 * The values of which a matching field must hold at least one. Undefined unless all of them can be looked up in an
 * index.
 */
export function wantedBy({ $eq, $in, $all }: Fields): Scalar[] | undefined {
  if (isScalar($eq)) return [$eq];
  if (Array.isArray($all) && isScalar($all[0])) return [$all[0]];
  return Array.isArray($in) && $in.every(isScalar) ? [...new Set($in)] : undefined;
}

/** Ranges that hold an entry of every document which meets the condition; undefined if the index cannot tell. */
export function rangesFor(condition: Fields, hasLists: boolean): KeyRange[] | undefined {
  const wanted = wantedBy(condition);
  if (wanted) return wanted.map((value) => entriesOf(termOf(value)));
  const [low, high] = [condition.$gt ?? condition.$gte, condition.$lt ?? condition.$lte];
  const bound = isScalar(low) ? low : high;
  if (!isScalar(bound)) return undefined;
  const kind = stemOf(bound).charAt(0);
  const range = { from: kind, to: kind + AFTER_ALL };
  if (isScalar(low)) range.from = stemOf(low) + (low === condition.$gt && !isCut(low) ? AFTER_SPACE : "");
  // In a list, one element may meet the lower bound and another the upper.
  if (isScalar(high) && !(hasLists && isScalar(low)))
    range.to = stemOf(high) + (isCut(high) ? AFTER_ALL : high === condition.$lt ? "" : AFTER_SPACE);
  return range.from < range.to ? [range] : [];
}

function termOf(value: Scalar): string {
  const digest = (): string => createHash("sha256").update(JSON.stringify(value)).digest("base64url");
  return isCut(value) ? `${stemOf(value)}#${digest()}` : stemOf(value);
}

function stemOf(value: Scalar): string {
  if (typeof value === "boolean") return `b${Number(value)}`;
  if (typeof value === "string") return `s${value.slice(0, LONGEST_TEXT).replace(/[^"-}]/g, escaped)}`;
  const bytes = Buffer.alloc(8);
  bytes.writeDoubleBE(Math.abs(value));
  return value < 0 ? `n-${Buffer.from(bytes.map((byte) => ~byte)).toString("hex")}` : `n${bytes.toString("hex")}`;
}

function escaped(unit: string): string {
  return (unit < '"' ? "!" : "~") + unit.charCodeAt(0).toString(16).padStart(4, "0");
}
