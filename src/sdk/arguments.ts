import { UsageError } from "./errors.ts";
import type { Pill } from "./pills.ts";
import { definitionOf, describeIssues, fromText, isOptional, type Schema } from "./schema.ts";

const DOUBLE = '"“”„';
const SINGLE = "'‘’‚";
const QUOTE_FAMILIES = [DOUBLE, SINGLE, "«»"];

export interface Word {
  text: string;
  /** Where it starts in the whole text, its quote included. */
  start: number;
}

/**
 * Splits at spaces. A quote counts only where it opens a word and another closes one, so apostrophes are safe.
 * A pill is one word, which is its id.
 */
export function splitWords(text: string, pills: Pill[] = []): Word[] {
  const words: Word[] = [];
  const unclosed = new Set<string>();
  const bare = /\S+/g;
  for (let match = bare.exec(text); match; match = bare.exec(text)) {
    const start = match.index;
    const pill = pills.find((one) => one.start === start);
    // Clients put a colon after a pill, and people a comma.
    const gap = pill && /^[:,]?(?!\S)/.exec(text.slice(pill.end, pill.end + 2));
    if (pill && gap) {
      bare.lastIndex = pill.end + gap[0].length;
      words.push({ text: pill.id, start });
      continue;
    }
    const family = QUOTE_FAMILIES.find((quotes) => quotes.includes(text.charAt(start)));
    const end = family && !unclosed.has(family) ? closingQuote(text, start, family) : -1;
    if (family && end < 0) unclosed.add(family);
    if (end >= 0) bare.lastIndex = end + 1;
    words.push({ text: end < 0 ? match[0] : text.slice(start + 1, end), start });
  }
  return words;
}

function closingQuote(text: string, start: number, family: string): number {
  const closing = new RegExp(`[${family}](?!\\S)`, "g");
  closing.lastIndex = start + 1;
  return closing.exec(text)?.index ?? -1;
}

/** A command's arguments as its schema wants them. Throws a `UsageError` that names the one that is wrong. */
export async function parseArguments(schema: Schema, text: string, pills: Pill[] = []): Promise<unknown> {
  const { shape } = definitionOf(schema);
  if (shape) return validate(schema, byPosition(shape, text, pills));
  const [only, ...others] = pills.length > 0 ? splitWords(text, pills) : [];
  return parseText(schema, only && others.length === 0 && only.text === pills[0]?.id ? only.text : text);
}

export function parseText(schema: Schema, text: string): Promise<unknown> {
  return validate(schema, text === "" && isOptional(schema) ? undefined : fromText(schema, text));
}

async function validate(schema: Schema, input: unknown): Promise<unknown> {
  const result = await schema["~standard"].validate(input);
  if (result.issues) throw new UsageError(describeIssues(result.issues));
  return result.value;
}

function byPosition(shape: Record<string, Schema>, text: string, pills: Pill[]): Record<string, unknown> {
  const words = splitWords(text, pills);
  const fields = Object.entries(shape);
  const values: Record<string, unknown> = {};
  for (const [index, [name, field]] of fields.entries()) {
    const word = words[index];
    const { type, element } = definitionOf(field);
    const isLast = index === fields.length - 1;
    if (isLast && element && (word || !isOptional(field))) {
      return { ...values, [name]: words.slice(index).map((item) => fromText(element, item.text)) };
    }
    if (!word) {
      if (!isOptional(field)) throw new UsageError(`${name} is missing.`);
    } else if (isLast && type === "string" && words.length > fields.length) {
      return { ...values, [name]: text.slice(word.start) };
    } else {
      values[name] = fromText(field, word.text);
    }
  }
  const extra = words[fields.length];
  if (extra) throw new UsageError(`Too many arguments, from "${extra.text}" on.`);
  return values;
}

/** Such as `<dish> [portions]`. */
export function usageOf(schema: Schema): string {
  const fields = Object.entries(definitionOf(schema).shape ?? {});
  const slots = fields.map(([name, field]) => {
    const slot = definitionOf(field).element ? `${name}…` : name;
    return isOptional(field) ? `[${slot}]` : `<${slot}>`;
  });
  return slots.join(" ");
}
