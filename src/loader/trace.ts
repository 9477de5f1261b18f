import { TraceMap, traceSegment } from "@jridgewell/trace-mapping";
import type { Bundle, Location } from "./types.ts";

/** QuickJS writes `at name (module.js:line:column)`, and for a syntax error `at module.js:line:column`. */
const FRAME = /^\s+at (?:(.*) \()?module\.js:(\d+)(?::(\d+))?\)?$/;
const ANY_FRAME = /^\s+at /;
/** The stack comes from the module, which can make it as long as it likes. */
const MAX_LINES = 200;
const MAX_LINE_LENGTH = 1000;

const maps = new WeakMap<Bundle, TraceMap>();

/** A QuickJS stack in terms of the author's files. Other frames are dropped; lines that are no frames are kept. */
export function mapStack(bundle: Bundle, stack: string): string {
  const lines = linesOf(stack).flatMap((line) => {
    if (!ANY_FRAME.test(line)) return [line];
    const frame = ownFrame(bundle, line);
    if (!frame) return [];
    const place = `${frame.at.file}:${frame.at.line}`;
    return [frame.name && !frame.name.startsWith("<") ? `    at ${frame.name} (${place})` : `    at ${place}`];
  });
  // A lowered async function shows as two frames.
  return lines.filter((line, index) => line !== lines[index - 1]).join("\n");
}

/** The innermost place in the author's files that a QuickJS stack passes through. */
export function locate(bundle: Bundle, stack: string): Location | undefined {
  for (const line of linesOf(stack)) {
    const frame = ownFrame(bundle, line);
    if (frame) return frame.at;
  }
  return undefined;
}

function linesOf(stack: string): string[] {
  return stack
    .trimEnd()
    .split("\n", MAX_LINES)
    .map((line) => line.slice(0, MAX_LINE_LENGTH));
}

function ownFrame(bundle: Bundle, text: string): { name: string | undefined; at: Location } | undefined {
  const [, name, line, column = 1] = FRAME.exec(text) ?? [];
  if (!Number(line)) return undefined;
  const map = maps.get(bundle) ?? new TraceMap(bundle.sourceMap);
  maps.set(bundle, map);
  // A frame with no column, or one in the indentation, lies before the first mapping of its line.
  const segment =
    traceSegment(map, Number(line) - 1, Number(column) - 1) ??
    traceSegment(map, Number(line) - 1, Number.MAX_SAFE_INTEGER);
  if (!segment || segment.length === 1) return undefined;
  const file = map.sources[segment[1]];
  return file ? { name, at: { file, line: segment[2] + 1 } } : undefined;
}
