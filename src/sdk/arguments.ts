import { UsageError } from "./errors.ts";
import { fill } from "./i18n/words.ts";
import type { Pill } from "./pills.ts";
import { issueWords } from "./plain-issues.ts";
import { definitionOf, describeIssues, fromText, isOptional, leastLengthOf, type Schema } from "./schema.ts";
import { splitWords } from "./split-words.ts";
import { readTextAndList } from "./text-and-list.ts";

/** A command's arguments as its schema wants them. Throws a `UsageError` that names the one that is wrong. */
export async function parseArguments(schema: Schema, text: string, pills: Pill[] = []): Promise<unknown> {
  const { shape } = definitionOf(schema);
  if (shape) return parseFields(schema, shape, text, pills);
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

async function parseFields(
  schema: Schema,
  shape: Record<string, Schema>,
  text: string,
  pills: Pill[],
): Promise<unknown> {
  const listed = asTextAndList(shape, text, pills);
  if (!listed) return validate(schema, byPosition(shape, text, pills));
  const result = await schema["~standard"].validate(listed);
  if (!result.issues) return result.value;
  // A text or an item that is refused may have been meant as several words. A list of the wrong length was not.
  const listName = Object.keys(shape).at(-1);
  if (!result.issues.some(({ path }) => path?.length === 1 && path[0] === listName)) {
    const inWords = await schema["~standard"].validate(byPosition(shape, text, pills));
    if (!inWords.issues) return inWords.value;
  }
  throw new UsageError(describeIssues(result.issues));
}

/** Undefined unless the last two fields are a string and an array, and the text reads as those. */
function asTextAndList(
  shape: Record<string, Schema>,
  text: string,
  pills: Pill[],
): Record<string, unknown> | undefined {
  const fields = Object.entries(shape);
  const [textField, listField] = fields.splice(-2);
  if (!textField || !listField || definitionOf(textField[1]).type !== "string") return undefined;
  const [listName, list] = listField;
  const { element } = definitionOf(list);
  if (!element) return undefined;
  const words = splitWords(text, pills);
  const start = words[fields.length]?.start;
  const read = start === undefined ? undefined : readTextAndList(text, pills, start, leastLengthOf(list) > 1);
  if (!read) return undefined;
  const items = read.items.map((item) => fromText(element, item));
  return {
    ...Object.fromEntries(fields.map(([name, field], index) => [name, fromText(field, words[index]?.text ?? "")])),
    [textField[0]]: read.text,
    ...(items.length === 0 && isOptional(list) ? {} : { [listName]: items }),
  };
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
      if (!isOptional(field)) throw new UsageError(fill(issueWords().missing, { name }));
    } else if (isLast && type === "string" && words.length > fields.length) {
      return { ...values, [name]: text.slice(word.start) };
    } else {
      values[name] = fromText(field, word.text);
    }
  }
  const extra = words[fields.length];
  if (extra) throw new UsageError(fill(issueWords().tooManyArguments, { word: extra.text }));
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
