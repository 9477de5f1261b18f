// The SDK reads zod schemas by their shape and never imports zod, so that a module without schemas does not pay for it.

import { type Issue, inPlainWords } from "./plain-issues.ts";

type Validation<T> = { value: T; issues?: undefined } | { issues: readonly Issue[] };

/** A zod schema. */
export interface Schema<Output = unknown, Input = unknown> {
  readonly "~standard": {
    readonly validate: (value: unknown) => Validation<Output> | Promise<Validation<Output>>;
    readonly types?: { readonly input: Input; readonly output: Output } | undefined;
  };
}

export type Output<S> = S extends Schema<infer T, unknown> ? T : never;
export type Input<S> = S extends Schema<unknown, infer T> ? T : never;

interface Definition {
  type: string;
  innerType?: Schema;
  in?: Schema;
  element?: Schema;
  options?: Schema[];
  shape?: Record<string, Schema>;
  checks?: { _zod: { def: { minimum?: number; length?: number } } }[];
}
interface Internals {
  _zod?: { def: Definition; optin?: string; values?: Set<unknown> };
}

export function isSchema(value: unknown): value is Schema {
  return typeof (value as Schema | undefined)?.["~standard"]?.validate === "function";
}

export function isOptional(schema: Schema): boolean {
  return (schema as Internals)._zod?.optin !== undefined;
}

/** The definition of what the schema takes in, beneath `optional`, `default`, `transform` and the like. */
export function definitionOf(schema: Schema): Definition {
  const definition = (schema as Internals)._zod?.def ?? { type: "unknown" };
  const inner = definition.innerType ?? definition.in;
  return inner ? definitionOf(inner) : definition;
}

/** How many items an array needs. */
export function leastLengthOf(schema: Schema): number {
  return Math.max(0, ...(definitionOf(schema).checks ?? []).map(({ _zod: { def } }) => def.minimum ?? def.length ?? 0));
}

/** What is wrong, for a user: in plain words and the run's language, unless the schema's author wrote the message. */
export function describeIssues(issues: readonly Issue[]): string {
  return listIssues(issues.map(inPlainWords));
}

/** What is wrong, in the schema's own words. */
export function listIssues(issues: readonly Issue[]): string {
  return issues.map(({ path, message }) => (path?.length ? `${path.join(".")}: ${message}` : message)).join("; ");
}

const YES = /^(true|yes|y|on|1)$/i;
const NO = /^(false|no|n|off|0)$/i;
// A comma before exactly three digits might group thousands, so it is not taken for a decimal one.
const NUMBER = /^[+-]?(\d+([.]\d*|,(?!\d{3}$)\d+)?|[.]\d+)(e[+-]?\d+)?$/i;

/** What a person means by `text`, given the type that the schema wants. Text that fits no reading is left for the schema to refuse. */
export function fromText(schema: Schema, text: string): unknown {
  const definition = definitionOf(schema);
  const choices = [...((schema as Internals)._zod?.values ?? [])].filter((choice) => choice !== undefined);
  if (choices.includes(text)) return text;
  const chosen = choices.find((choice) => String(choice).toLowerCase() === text.toLowerCase());
  if (chosen !== undefined) return chosen;
  switch (definition.type) {
    case "number":
      return NUMBER.test(text) ? Number(text.replace(",", ".")) : text || undefined;
    case "bigint":
      return /^[+-]?\d+$/.test(text) ? BigInt(text) : text;
    case "boolean":
      return YES.test(text) || (NO.test(text) ? false : text);
    case "array":
      return text.startsWith("[") ? fromJson(text) : fromList(definition.element ?? schema, text);
    case "object":
    case "record":
    case "tuple":
      return fromJson(text);
    case "union":
      return fromUnion(definition.options ?? [], text);
    default:
      return text;
  }
}

function fromList(element: Schema, text: string): unknown[] {
  const items = text.split(",").map((item) => item.trim());
  return items.filter(Boolean).map((item) => fromText(element, item));
}

function fromUnion(options: Schema[], text: string): unknown {
  for (const option of options) {
    const value = fromText(option, text);
    const result = option["~standard"].validate(value);
    if (!(result instanceof Promise) && !result.issues) return value;
  }
  return text;
}

function fromJson(text: string): unknown {
  // A phone turns the quotes of JSON into curly ones.
  for (const spelling of [text, text.replace(/[“”„]/g, '"')]) {
    try {
      return JSON.parse(spelling);
    } catch {}
  }
  return text;
}
