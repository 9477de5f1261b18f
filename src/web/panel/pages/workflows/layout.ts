import { Graph, layout } from "@dagrejs/dagre";
import type { Definition } from "../../../../sdk/workflows/protocol.ts";

interface Point {
  x: number;
  y: number;
}

/** Placed by its centre. */
interface Box extends Point {
  width: number;
  height: number;
}

export interface Shape extends Box {
  kind: "start" | "any" | "state" | "final";
  name: string;
}

/** An arrow's position and size are those of its label. */
export interface Arrow extends Box {
  isTimeout: boolean;
  /** The label's first line, and its second, which names the guards. Either may be empty. */
  text: string;
  guards: string;
  points: Point[];
}

export interface Drawing {
  left: number;
  top: number;
  width: number;
  height: number;
  shapes: Shape[];
  arrows: Arrow[];
}

export const LINE_HEIGHT = 16;
const MARGIN = 6;

/** Places a workflow's states and transitions. `measure` gives a text's width. */
export function draw(definition: Definition, direction: "LR" | "TB", measure: (text: string) => number): Drawing {
  const { states, initial, transitions } = definition;
  const graph = new Graph({ multigraph: true });
  graph.setGraph({ rankdir: direction, nodesep: 26, edgesep: direction === "LR" ? 22 : 10, ranksep: 56 });
  const shapes: Shape[] = [];
  const arrows: Arrow[] = [];
  const loops = new Map<Arrow, readonly { points: readonly Point[] }[]>();
  // dagre writes the positions into the objects that it is given.
  function addShape(kind: Shape["kind"], name: string): string {
    const size =
      kind === "start" ? { width: 12, height: 12 } : { width: Math.max(84, measure(name) * 1.25 + 28), height: 44 };
    const shape = { kind, name, x: 0, y: 0, ...size };
    const id = `shape ${shapes.push(shape)}`;
    graph.setNode(id, shape);
    return id;
  }
  function addArrow(from: string | undefined, to: string, text: string, guards = "", isTimeout = false): void {
    const lines = [text, guards].filter(Boolean);
    const width = Math.max(0, ...lines.map((line) => measure(line) + 10));
    const arrow = {
      isTimeout,
      text,
      guards,
      x: 0,
      y: 0,
      width,
      height: lines.length * LINE_HEIGHT,
      labelpos: "c",
      points: [],
    };
    const target = ids.get(to);
    if (from === undefined || target === undefined) return;
    const id = `arrow ${arrows.push(arrow)}`;
    if (from !== target) return void graph.setEdge(from, target, arrow, id);
    // dagre routes a self-loop outside the drawing, so its label is made a node, with an edge there and an edge back.
    const legs = [{ points: [] }, { points: [] }] as const;
    graph.setNode(id, arrow).setEdge(from, id, legs[0]).setEdge(id, from, legs[1]);
    loops.set(arrow, legs);
  }

  const start = addShape("start", "");
  const hasExit = (name: string): boolean =>
    transitions.some(({ from, to }) => (from === "*" ? to !== name : from.includes(name)));
  const ids = new Map(
    states.map(({ name, timeout }) => [name, addShape(timeout || hasExit(name) ? "state" : "final", name)]),
  );
  const any = transitions.some(({ from }) => from === "*") ? addShape("any", "from any") : undefined;
  addArrow(start, initial, "");
  for (const { from, to, emoji, label, guards } of transitions) {
    const sources = from === "*" ? [any] : from.map((name) => ids.get(name));
    const condition = guards.length > 0 ? `if ${guards.join(", ")}` : "";
    for (const source of sources) addArrow(source, to, `${emoji} ${label ?? ""}`.trim(), condition);
  }
  for (const { name, timeout } of states) {
    if (!timeout) continue;
    const { after, to } = timeout;
    addArrow(ids.get(name), to, `after ${after}${typeof after === "number" ? "s" : ""}`, "", true);
  }
  layout(graph);
  for (const [arrow, legs] of loops) arrow.points = legs.flatMap(({ points }) => points);
  return { ...frameOf([...shapes, ...arrows, ...arrows.flatMap(({ points }) => points)]), shapes, arrows };
}

// The size that dagre gives leaves out the bends of arrows.
function frameOf(parts: (Point & Partial<Box>)[]): Omit<Drawing, "shapes" | "arrows"> {
  const xs = parts.flatMap(({ x, width = 0 }) => [x - width / 2 - MARGIN, x + width / 2 + MARGIN]);
  const ys = parts.flatMap(({ y, height = 0 }) => [y - height / 2 - MARGIN, y + height / 2 + MARGIN]);
  const [left, top] = [Math.min(...xs), Math.min(...ys)];
  return { left, top, width: Math.max(...xs) - left, height: Math.max(...ys) - top };
}

/** An SVG path from the first point to the last, which rounds the corners between them. */
export function curveThrough(points: Point[]): string {
  return points
    .map(({ x, y }, index) => {
      const before = points[index - 1];
      const after = points[index + 1];
      if (!before) return `M${x} ${y}`;
      if (!after) return `L${x} ${y}`;
      return `L${(before.x + x) / 2} ${(before.y + y) / 2}Q${x} ${y} ${(x + after.x) / 2} ${(y + after.y) / 2}`;
    })
    .join("");
}
