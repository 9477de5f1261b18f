import type { Node } from "@babel/types";
import { childrenOf } from "../prepare.ts";
import { nameOf } from "../scripts.ts";

/** A node, and the way up from it. */
export interface NodePath {
  node: Node;
  parent?: NodePath | undefined;
}

export function* everyPath(root: Node): Generator<NodePath> {
  const pending: NodePath[] = [{ node: root }];
  for (let path = pending.pop(); path; path = pending.pop()) {
    yield path;
    for (const node of childrenOf(path.node)) pending.push({ node, parent: path });
  }
}

export function rangeOf({ start, end }: Node): [start: number, end: number] {
  return [start ?? 0, end ?? 0];
}

/** The node's arguments, if it is a call of the function `name`. */
export function argumentsTo(name: string, node: Node | null | undefined): Node[] | undefined {
  return node?.type === "CallExpression" && nameOf(node.callee) === name ? node.arguments : undefined;
}
