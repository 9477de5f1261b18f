import type { Node, ObjectExpression } from "@babel/types";
import type * as z from "zod";
import { nearest } from "../base/suggest.ts";
import { keymojiVersion } from "../base/version.ts";
import type { Exports } from "./exports.ts";
import { quote } from "./layout.ts";
import { metaSchema, needsNewerKeymoji } from "./meta-schema.ts";
import { childrenOf } from "./prepare.ts";
import { nameOf, placeOf, stringOf, unwrap } from "./scripts.ts";
import { type Location, type Meta, ModuleError, type ModuleSource, NewerKeymojiError, type Problem } from "./types.ts";

const EXAMPLE = 'export const Meta = { name: "Hello", description: "Says hello", version: "1.0.0" }';
const LITERAL = "Meta is read without running the module, so write the value out";
const KEYS = Object.keys(metaSchema.shape);
const MAX_DEPTH = 4;
const MAX_PARTS = 2000;

/** The module's `Meta`, read from its syntax tree and validated. */
export function readMeta(source: ModuleSource, exports: Exports): { meta: Meta; at: Location } {
  const definition = exports.get("Meta");
  if (!definition) {
    const near = [...exports].find(([name]) => /^meta(?:data)?$/i.test(name));
    const message = `Meta is not exported; ${near ? `rename ${near[0]} to Meta` : `add: ${EXAMPLE}`}`;
    throw new ModuleError(source.label, [{ at: near?.[1].at ?? { file: source.entry, line: 1 }, message }]);
  }
  const { node, at } = definition;
  if (node.type !== "ObjectExpression") {
    throw new ModuleError(source.label, [{ at, message: `Meta is not a literal object; write: ${EXAMPLE}` }]);
  }

  if (isTooLarge(node)) {
    throw new ModuleError(source.label, [{ at, message: "Meta is far too large; move data out of it" }]);
  }

  const literal = new Literal(at.file);
  const written = literal.read(node, ["Meta"]) as { keymoji?: unknown };
  const least = metaSchema.shape.keymoji.safeParse(written.keymoji).data;
  if (needsNewerKeymoji(least)) {
    const message = `the module needs Keymoji ${least} or later, and this is ${keymojiVersion}; upgrade Keymoji, or use an earlier version of the module`;
    throw new NewerKeymojiError(source.label, [{ at: literal.places.get("Meta.keymoji") ?? at, message }]);
  }
  const result = metaSchema.safeParse(written);
  const invalid = (result.error?.issues ?? [])
    .flatMap(explain)
    .filter(({ place }) => !literal.unreadable.has(place))
    .map(({ place, message }) => ({ at: literal.places.get(place) ?? at, message: `${place} ${message}` }));
  const problems = [...literal.problems, ...invalid];
  if (!result.success || problems.length > 0) throw new ModuleError(source.label, problems);
  return { meta: result.data, at };
}

/**
 * Limits the number of syntax nodes in `Meta`. Validating one costs many times what parsing it did, and also blocks the
 * thread.
 */
function isTooLarge(meta: Node): boolean {
  const parts = [meta];
  for (const part of parts) for (const child of childrenOf(part)) if (parts.push(child) > MAX_PARTS) return true;
  return false;
}

function spell(path: PropertyKey[]): string {
  const steps = path.map((key) => {
    if (typeof key === "number") return `[${key}]`;
    return /^[\p{L}\w]{1,64}$/u.test(String(key)) ? `.${String(key)}` : `[${quote(String(key))}]`;
  });
  return steps.join("").slice(1);
}

function explain(issue: z.core.$ZodIssue): { place: string; message: string }[] {
  const path = ["Meta", ...issue.path];
  if (issue.code === "invalid_key") return issue.issues.map(({ message }) => ({ place: spell(path), message }));
  if (issue.code !== "unrecognized_keys") return [{ place: spell(path), message: issue.message }];
  return issue.keys.map((key) => {
    const near = nearest(key, KEYS);
    const advice = near ? `did you mean "${near}"?` : `remove it, or use one of ${KEYS.join(", ")}`;
    return { place: spell([...path, key]), message: `is not a key of Meta; ${advice}` };
  });
}

/** Turns literal syntax into its value, and remembers where each part was written. */
class Literal {
  readonly places = new Map<string, Location>();
  readonly unreadable = new Set<string>();
  readonly problems: Problem[] = [];

  constructor(private readonly file: string) {}

  read(written: Node, path: PropertyKey[]): unknown {
    const node = unwrap(written);
    const place = spell(path);
    const at = this.places.get(place) ?? placeOf(this.file, node);
    this.places.set(place, at);
    const text = textOf(node);
    if (text !== undefined) return text;
    if (node.type === "NumericLiteral" || node.type === "BooleanLiteral") return node.value;
    if (node.type === "NullLiteral" || path.length > MAX_DEPTH) return null;
    if (node.type === "ObjectExpression") return this.readObject(node, path);
    if (node.type === "ArrayExpression") {
      return node.elements.map((element, index) => element && this.read(element, [...path, index]));
    }
    this.unreadable.add(place);
    this.problems.push({ at, message: `${place} is not a literal; ${LITERAL}` });
    return undefined;
  }

  private readObject(node: ObjectExpression, path: PropertyKey[]): Record<string, unknown> {
    const entries = new Map<string, unknown>();
    for (const property of node.properties) {
      const at = placeOf(this.file, property);
      const key = property.type === "ObjectProperty" && !property.computed ? nameOf(property.key) : undefined;
      if (property.type !== "ObjectProperty" || key === undefined || key === "__proto__") {
        this.problems.push({ at, message: `${spell(path)} may hold only plain "key: value" pairs; ${LITERAL}` });
      } else if (entries.has(key)) {
        this.problems.push({ at, message: `${spell([...path, key])} is given twice; keep one` });
      } else {
        this.places.set(spell([...path, key]), at);
        entries.set(key, this.read(property.value, [...path, key]));
      }
    }
    return Object.fromEntries(entries);
  }
}

/** A string, or strings joined with `+`, which is how long descriptions get wrapped. */
function textOf(node: Node): string | undefined {
  const parts: (string | undefined)[] = [];
  let rest = node;
  for (; rest.type === "BinaryExpression" && rest.operator === "+"; rest = rest.left) parts.push(stringOf(rest.right));
  parts.push(stringOf(rest));
  return parts.includes(undefined) ? undefined : parts.reverse().join("");
}
