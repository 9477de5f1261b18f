import { Graph, layout } from "@dagrejs/dagre";
import type { Definition } from "../../../sdk/workflows/protocol.ts";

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

/** Its box is its label's. */
export interface Arrow extends Box {
  isTimeout: boolean;
  /** The label's first line, and its second, which names the guards. Either may be empty. */
  text: string;
  guards: string;
  points: Point[];
}

export interface Drawing {
  width: number;
  height: number;
  shapes: Shape[];
  arrows: Arrow[];
}

export const LINE_HEIGHT = 16;

/** Places a workflow's states and transitions. `measure` gives a text's width. */
export function draw(definition: Definition, direction: "LR" | "TB", measure: (text: string) => number): Drawing {
  const { states, initial, transitions } = definition;
  const graph = new Graph({ multigraph: true });
  graph.setGraph({ rankdir: direction, nodesep: 26, edgesep: 12, ranksep: 36, marginx: 8, marginy: 8 });
  const shapes: Shape[] = [];
  const arrows: Arrow[] = [];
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
    graph.setEdge(from, target, arrow, `arrow ${arrows.push(arrow)}`);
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
  const { width = 0, height = 0 } = graph.graph();
  return { width, height, shapes, arrows };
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
