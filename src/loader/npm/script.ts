import { parse } from "@babel/parser";
import type { Node } from "@babel/types";
import { PlainError } from "../../base/errors.ts";
import { childrenOf, importedPath, withoutSourceMap } from "../prepare.ts";
import { runWithin, stringOf } from "../scripts.ts";

const PARSE_MS = 5000;
/**
 * Matches a script that may have computed imports. Most files have only plain ones, and need no parsing. Unicode
 * escapes match too, since they could spell `require`.
 */
const NEEDS_A_LOOK = /\brequire\b(?!\((["'])[\w@./:#-]*\1\))|\bimport\s*[(/.<-]|\\u(?:00[67]|\{)/;

/** Every node of a script, and whether it is inside a `try`. */
function* nodesOf(text: string): Generator<[node: Node, isGuarded: boolean]> {
  const pending: [Node, boolean][] = [[programOf(text), false]];
  for (let next = pending.pop(); next; next = pending.pop()) {
    yield next;
    const [node, isGuarded] = next;
    for (const child of childrenOf(node)) {
      pending.push([child, isGuarded || (node.type === "TryStatement" && child === node.block)]);
    }
  }
}

function programOf(text: string): Node {
  const options = { errorRecovery: true, attachComment: false, createImportExpressions: true };
  try {
    return runWithin(PARSE_MS, () => parse(text, { ...options, sourceType: "unambiguous" }).program);
  } catch {
    throw new PlainError("cannot be read as JavaScript; choose another package");
  }
}

function isSpeltOut(path: Node): boolean {
  const choices = path.type === "ConditionalExpression" ? [path.consequent, path.alternate] : [path];
  return choices.every((choice) => stringOf(choice) !== undefined);
}

/**
 * Rewrites a package's script for esbuild, which would treat a computed import as a pattern of files on disk. Packages
 * often have one on a branch that is never taken, so it is not refused: it is hidden from esbuild, and fails if it
 * runs.
 */
export function preparePackageScript(text: string): string {
  const edits: [start: number, end: number, text: string][] = [];
  for (const [node] of NEEDS_A_LOOK.test(text) ? nodesOf(text) : []) {
    const isImportMeta = node.type === "MetaProperty" && node.meta.name === "import";
    if (isImportMeta) edits.push([node.start ?? 0, node.end ?? 0, "Object()"]);
    const path = importedPath(node);
    if (!path || isSpeltOut(path)) continue;
    const [start, end] = [path.start ?? 0, path.end ?? 0];
    edits.push([start, start, "String("], [end, end, ")"]);
  }
  let [result, done] = ["", 0];
  for (const [start, end, replacement] of edits.sort((a, b) => a[0] - b[0] || a[1] - b[1])) {
    result += text.slice(done, start) + replacement;
    done = end;
  }
  return withoutSourceMap(result + text.slice(done));
}

/** What a script imports only inside a `try`, and so can do without. */
export function optionalImports(text: string): Set<string> {
  const [guarded, bare] = [new Set<string>(), new Set<string>()];
  for (const [node, isGuarded] of nodesOf(text)) {
    const specifier = stringOf(importedPath(node));
    if (specifier !== undefined) (isGuarded ? guarded : bare).add(specifier);
  }
  return new Set([...guarded].filter((specifier) => !bare.has(specifier)));
}
