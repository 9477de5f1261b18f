// esbuild lowers `for await` and `using` to a `try` that notes its error in a `var`, and throws it again after cleaning
// up. Nothing clears that variable, so a statement that has failed once fails again each time that a loop comes back to
// it, as in a retry. So the variables are cleared as the `try` begins.
import type { Node, TryStatement } from "@babel/types";
import { nameOf } from "../scripts.ts";
import type { Edit } from "./edits.ts";
import { argumentsTo, type NodePath, rangeOf } from "./syntax.ts";

/** `helpers` is the text of the functions that esbuild has put at the top of the script. */
export function mayKeepStaleErrors(helpers: string): boolean {
  return /\b(?:__forAwait|__callDispose)\b/.test(helpers);
}

export function clearStaleError({ node }: NodePath): Edit | undefined {
  if (node.type !== "TryStatement") return undefined;
  const names = (forAwaitVariables(node) ?? usingVariables(node))?.map(nameOf);
  if (!names) return undefined;
  const [start] = rangeOf(node.block);
  return { start, end: start + 1, pieces: [`{${names.join("=")}=void 0;`] };
}

/** `more` and `error` in `try { for (var iter = __forAwait(…), more, temp, error; …) … }`. */
function forAwaitVariables({ block }: TryStatement): Node[] | undefined {
  let [loop] = block.body;
  while (loop?.type === "LabeledStatement") loop = loop.body;
  if (loop?.type !== "ForStatement" || loop.init?.type !== "VariableDeclaration") return undefined;
  const [iterator, more, , error] = loop.init.declarations;
  return more && error && argumentsTo("__forAwait", iterator?.init) ? [more.id, error.id] : undefined;
}

/** `error` and `hasError` in `finally { __callDispose(stack, error, hasError) }`, whose result may be kept to await. */
function usingVariables({ finalizer }: TryStatement): Node[] | undefined {
  const first = finalizer?.body[0];
  if (first?.type === "ExpressionStatement") return argumentsTo("__callDispose", first.expression)?.slice(1);
  if (first?.type === "VariableDeclaration") return argumentsTo("__callDispose", first.declarations[0]?.init)?.slice(1);
  return undefined;
}
