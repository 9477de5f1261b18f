// esbuild moves the body of an async method or arrow into a plain generator, where `super` does not exist, and rewrites
// `super.name` as a call of a helper. But it leaves `super.name?.()` and `super.name ??= …` as they are, which is a
// syntax error there; and it gives the generator no `this` when only such a helper needs one.
import type { Node } from "@babel/types";
import { childrenOf } from "../prepare.ts";
import { nameOf } from "../scripts.ts";
import type { Edit, Piece } from "./edits.ts";
import { argumentsTo, type NodePath, rangeOf } from "./syntax.ts";

const HELPER = /\b__super(?:Get|Set|Wrapper)\b/;
const LEFT_AS_IT_IS = /\bsuper\s*(?:\[|\.\s*[\w$]+\s*(?:\?\.|\?\?=|&&=|\|\|=))/;
// As the prototype of a method's object, this makes the method's `super` that of the code around it.
const OUTER_SUPER = "new Proxy({},{get:(_,key)=>super[key],set:(_,key,value)=>(super[key]=value,true)})";

/** `helpers` is the text of the functions that esbuild has put at the top of the script. */
export function mayLoseSuper(code: string, helpers: string): boolean {
  return HELPER.test(helpers) || LEFT_AS_IT_IS.test(code);
}

/** Gives `this` and `super` to the generator in `__async(self, args, function* () { … })`, if it uses `super`. */
export function keepSuper({ node }: NodePath): Edit | undefined {
  const [self, args, generator] = argumentsTo("__async", node) ?? argumentsTo("__asyncGenerator", node) ?? [];
  if (!self || !args || generator?.type !== "FunctionExpression") return undefined;
  const uses = usesOfSuper(generator);
  if (uses.size === 0) return undefined;
  const parameters = generator.params.flatMap((parameter) => [",", rangeOf(parameter)]).slice(1);
  const asMethod: Piece[] = [`{__proto__:${OUTER_SUPER},*""(`, ...parameters, ")", rangeOf(generator.body), '}[""]'];
  const body = uses.has("keyword") ? asMethod : [rangeOf(generator)];
  return { start: rangeOf(self)[0], end: rangeOf(generator)[1], pieces: ["this,", rangeOf(args), ",", ...body] };
}

function usesOfSuper(generator: Node): Set<"keyword" | "helper"> {
  const uses = new Set<"keyword" | "helper">();
  const pending = [generator];
  for (let node = pending.pop(); node; node = pending.pop()) {
    if (node.type === "Super") uses.add("keyword");
    if (node.type === "CallExpression" && HELPER.test(nameOf(node.callee) ?? "")) uses.add("helper");
    // These have a `super` of their own.
    if (node.type === "ClassBody" || node.type === "ObjectMethod") continue;
    for (const child of childrenOf(node)) pending.push(child);
  }
  return uses;
}
