// A name that a guard's scope lacks is undefined, so a misspelt one quietly refuses everything, or nothing.
import jexl from "jexl";
import { definitionOf } from "../schema.ts";
import { warnOnce } from "../warnings.ts";
import type { GuardRule } from "./protocol.ts";
import type { GuardContext, Machine } from "./types.ts";

const GIVEN = ["data", "actor", "metadata", "instance", "now"];
// Jexl has no such literals, but `assignee != null` does what it says, since the name is undefined.
const NOTHING = ["null", "undefined"];

interface JexlNode {
  type?: string;
  value?: unknown;
  from?: JexlNode;
  relative?: boolean;
}

/** The path that a node spells, such as `data.total`. Undefined if it does not start in the scope. */
function pathOf({ type, value, from, relative }: JexlNode): string[] | undefined {
  if (type !== "Identifier" || relative) return undefined;
  const start = from ? pathOf(from) : [];
  return start && [...start, String(value)];
}

function pathsInNode(node: unknown): string[][] {
  if (typeof node !== "object" || node === null) return [];
  const path = pathOf(node);
  return path ? [path] : Object.values(node).flatMap(pathsInNode);
}

function pathsIn(rule: GuardRule): string[][] {
  if (typeof rule === "string") return pathsInNode(jexl.compile(rule)._getAst());
  if ("expression" in rule) return pathsIn(rule.expression);
  if ("attribute" in rule) return [rule.attribute.split(".")];
  if ("role" in rule) return [];
  return ("not" in rule ? [rule.not] : "all" in rule ? rule.all : rule.any).flatMap(pathsIn);
}

export function warnOfUnknownNames(
  { type, options }: Machine,
  guard: string,
  rule: GuardRule,
  { data, instance }: GuardContext,
): void {
  const declared = options.data && definitionOf(options.data).shape;
  const fields = Object.keys({ ...declared, ...data });
  const inner = new Map([
    ["data", fields],
    ["instance", Object.keys(instance)],
  ]);
  for (const [first = "", second] of pathsIn(rule)) {
    const isKnown = fields.includes(first) || GIVEN.includes(first) || NOTHING.includes(first);
    if (isKnown && (second === undefined || inner.get(first)?.includes(second) !== false)) continue;
    const name = isKnown ? `${first}.${second}` : first;
    // The instance's own fields are left out of the advice: they differ, and each wording is logged.
    const remedy =
      first === "instance"
        ? `An instance has ${Object.keys(instance).sort().join(", ")}.`
        : `Correct it, or add it to the workflow's data schema. A guard sees ${[...Object.keys(declared ?? {}), ...GIVEN].join(", ")}.`;
    warnOnce(`The guard ${guard} of the workflow ${type} uses the unknown name ${name}, which is undefined. ${remedy}`);
  }
}
