import type { Node } from "@babel/types";
import type { Loader } from "esbuild";
import { decodeText } from "../base/text.ts";
import { MIB } from "../config/schema.ts";
import { mebibytes } from "./layout.ts";
import { isTypeScript, nameOf, placeOf, type Script, stringOf, unwrap } from "./scripts.ts";
import { type Namespaces, withShakableImports } from "./shake.ts";
import type { Problem } from "./types.ts";

/** esbuild recurses over what it is given, and a stack overflow would end its whole process. */
const MAX_CODE_DEPTH = 1000;
const MAX_JSON_DEPTH = 200;
const MAX_DATA = 8 * MIB;

export const COMPUTED_IMPORT = 'an imported path cannot be computed; import each file by its name, such as "./menu.ts"';

/** A file as esbuild may see it, or the reasons why it may not. */
export type Prepared = { contents: string; loader: Loader } | { problems: Problem[] };

/** Checks and adjusts a script for esbuild. Every line keeps its number. */
export function prepareScript(script: Script, namespaces: Namespaces): Prepared {
  const problems = screen(script);
  if (problems.length > 0) return { problems };
  const contents = withoutSourceMap(withShakableImports(script, namespaces));
  return { contents, loader: isTypeScript(script.file) ? "ts" : "js" };
}

/** esbuild reads the file that such a comment names, past any plugin. In a string, the escape changes nothing. */
export function withoutSourceMap(code: string): string {
  return code.replaceAll("sourceMappingURL=", "sourceMappingUR\\u004c=");
}

/** Checks a JSON or text file for esbuild. `total` is the size of all the data imported so far, this file included. */
export function prepareData(file: string, bytes: Uint8Array, total: number): Prepared {
  const refuse = (message: string): Prepared => ({ problems: [{ at: { file, line: 1 }, message }] });
  if (total > MAX_DATA) return refuse(`the imported data is larger than ${mebibytes(MAX_DATA)}; make it smaller`);
  if (/\.(?:[jt]sx|c[jt]s)$/i.test(file)) return refuse("JSX and CommonJS files cannot be imported; use .ts or .js");
  const contents = decodeText(bytes);
  if (contents.includes("\0")) return refuse("this file is not text; only code, JSON and text can be imported");
  if (!/\.json$/i.test(file)) return { contents, loader: "text" };
  if (jsonDepth(contents) > MAX_JSON_DEPTH) return refuse("the JSON is nested too deeply; flatten it");
  return { contents, loader: "json" };
}

function jsonDepth(json: string): number {
  let [depth, deepest, inString] = [0, 0, false];
  for (let at = 0; at < json.length; at++) {
    const character = json[at];
    if (character === "\\") at++;
    else if (character === '"' || character === "\n") inString = character === '"' && !inString;
    else if (inString) continue;
    else if (character === "[" || character === "{") deepest = Math.max(deepest, ++depth);
    else if (character === "]" || character === "}") depth = Math.max(0, depth - 1);
  }
  return deepest;
}

function isNode(value: unknown): value is Node {
  return typeof value === "object" && value !== null && "type" in value;
}

export function childrenOf(node: Node): Node[] {
  return Object.values(node).flat().filter(isNode);
}

/** Finds imports of computed paths, which esbuild would take for patterns of files, and runaway nesting. */
function screen({ file, program }: Script): Problem[] {
  const problems: Problem[] = [];
  const pending: [Node, number][] = [[program, 0]];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const [node, depth] = next;
    if (depth > MAX_CODE_DEPTH) {
      return [{ at: placeOf(file, node), message: "the code is nested too deeply to read; simplify it" }];
    }
    const path = importedPath(node);
    if (path && stringOf(path) === undefined) {
      problems.push({ at: placeOf(file, node), message: COMPUTED_IMPORT });
    }
    for (const child of childrenOf(node)) pending.push([child, depth + 1]);
  }
  return problems;
}

/** What a node imports or requires, if it does. */
export function importedPath(node: Node): Node | undefined {
  if (node.type === "ImportExpression") return node.source;
  if (node.type === "TSImportType") return node.argument;
  const isCall = node.type === "CallExpression" || node.type === "OptionalCallExpression";
  return isCall && mayBeRequire(node.callee) ? node.arguments[0] : undefined;
}

/** esbuild sees through type syntax and folds constant conditions before it looks for `require`. */
function mayBeRequire(callee: Node): boolean {
  const candidates = [callee];
  for (const candidate of candidates) {
    const node = unwrap(candidate);
    if (node.type === "Identifier" && node.name === "require") return true;
    const isOfModule = node.type === "MemberExpression" && nameOf(node.object) === "module";
    if (isOfModule && nameOf(node.property) === "require") return true;
    if (node.type === "SequenceExpression") candidates.push(...node.expressions.slice(-1));
    if (node.type === "LogicalExpression") candidates.push(node.left, node.right);
    if (node.type === "ConditionalExpression") candidates.push(node.consequent, node.alternate);
  }
  return false;
}
