// QuickJS miscompiles a `yield`, and so a lowered `await`, in the head of a `for…of`. Each `yield` carries code for when
// the generator is ended there, which closes the iterators of the loops around it. After the `of`, QuickJS counts the
// loop among those though it has no iterator yet, and refuses the script with "stack underflow". Before the `of`, it
// leaves the loop out though it has one. So whichever side yields is moved out of the head.
import type { Node } from "@babel/types";
import { childrenOf } from "../prepare.ts";
import type { Edit, Piece } from "./edits.ts";
import { type NodePath, rangeOf } from "./syntax.ts";

const ITERABLE = "__keymojiIterable";
const ITEM = "__keymojiItem";

const STRING = /"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|`(?:\\.|\$(?!\{)|[^`\\$])*`/;
const REGEXP = /(?<=[(,=])\/(?:\\.|\[(?:\\.|[^\]\\])*\]|[^/\\[])+\//;
const HEAD_TOKEN = new RegExp(`${STRING.source}|${REGEXP.source}|[()[\\]{};/\`]|\\b(?:for|of|yield)\\b`, "gs");

/** A quick look, which spares most scripts a parse. It errs only towards yes. */
export function mayYieldInForOf(code: string): boolean {
  return [...code.matchAll(/\bfor\s*\(/g)].some((loop) => mayYieldInHead(code, loop.index + loop[0].length));
}

function mayYieldInHead(code: string, start: number): boolean {
  let [depth, isForOf, yields] = [0, false, false];
  HEAD_TOKEN.lastIndex = start;
  for (let match = HEAD_TOKEN.exec(code); match; match = HEAD_TOKEN.exec(code)) {
    const [token] = match;
    if (depth === 0 && (token === ")" || token === ";")) return isForOf && yields;
    // Only a parser can tell where these end: a template with slots, what may be a regular expression, an inner loop.
    if (token === "`" || token === "/" || token === "for") return true;
    if (token === "of") isForOf = true;
    else if (token === "yield") yields = true;
    else if ("([{".includes(token)) depth++;
    else if (")]}".includes(token)) depth--;
  }
  return false;
}

/** Turns `label: for (a of b) c` into `{ const iterable = b; label: for (const item of iterable) { a = item; c } }`. */
export function moveYieldsOutOfHead({ node, parent }: NodePath): Edit | undefined {
  // Labels must stay on their loop, so the edit starts at the outermost one.
  if (parent?.node.type === "LabeledStatement") return undefined;
  let loop = node;
  while (loop.type === "LabeledStatement") loop = loop.body;
  if (loop.type !== "ForOfStatement" || !(hasYield(loop.left) || hasYield(loop.right))) return undefined;
  const [start, end] = rangeOf(node);
  const labels: Piece = [start, rangeOf(loop)[0]];
  const target = rangeOf(loop.left);
  const binding = loop.left.type === "VariableDeclaration" ? [target, `=${ITEM};`] : ["(", target, `=${ITEM});`];
  const pieces = [
    ...[`{const ${ITERABLE}=(`, rangeOf(loop.right), ");"],
    ...[labels, `for(const ${ITEM} of ${ITERABLE}){`, ...binding, rangeOf(loop.body), "}}"],
  ];
  return { start, end, pieces };
}

function hasYield(side: Node): boolean {
  const pending = [side];
  for (let node = pending.pop(); node; node = pending.pop()) {
    if (node.type === "YieldExpression") return true;
    // In a loop's head, a block is the body of an inner function, whose yields are its own.
    if (node.type !== "BlockStatement") for (const child of childrenOf(node)) pending.push(child);
  }
  return false;
}
