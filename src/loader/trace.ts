import { TraceMap, traceSegment } from "@jridgewell/trace-mapping";
import type { Bundle, Location } from "./types.ts";

/** QuickJS writes `at name (module.js:line:column)`, and for a syntax error `at module.js:line:column`. */
const FRAME = /^\s+at (?:(.*) \()?module\.js:(\d+)(?::(\d+))?\)?$/;
const ANY_FRAME = /^\s+at /;
/** The stack comes from the module, which can make it as long as it likes. */
const MAX_LINES = 200;
const MAX_LINE_LENGTH = 1000;

/** What the path of a package's file starts with, as in `npm:ky@1.0.0/index.js`. */
export const PACKAGE_PREFIX = "npm:";

const maps = new WeakMap<Bundle, TraceMap>();

/** The package, with its version, that a path of the build belongs to. */
export function packageAt(path: string): string | undefined {
  return /^npm:(.[^@]*@[^/]+)\//.exec(path)?.[1];
}

/** An error's message, with the package that threw it, if one did, and with what that package missed. */
export function withPackageNamed(bundle: Bundle, message: string, stack: string): string {
  const innermost = linesOf(stack)
    .map((line) => frameOf(bundle, line))
    .find((frame) => frame !== undefined);
  const thrower = innermost && packageAt(innermost.at.file);
  if (!thrower) return message;
  const [, global, required] =
    /ReferenceError: '?([\w$]+)'? is not defined|Dynamic require of (".*") is not/.exec(message) ?? [];
  const missing = global ?? required;
  if (!missing) return `${message} (in the package ${thrower})`;
  return `${message} (the package ${thrower} needs ${missing}, which the sandbox lacks; choose a package that runs in browsers without a page)`;
}

/** A QuickJS stack in terms of the author's files and packages' files. Other frames are dropped; lines that are no frames are kept. */
export function mapStack(bundle: Bundle, stack: string): string {
  const lines = linesOf(stack).flatMap((line) => {
    if (!ANY_FRAME.test(line)) return [line];
    const frame = frameOf(bundle, line);
    if (!frame) return [];
    const { file } = frame.at;
    const place = packageAt(file) ? file.slice(PACKAGE_PREFIX.length) : `${file}:${frame.at.line}`;
    return [frame.name && !frame.name.startsWith("<") ? `    at ${frame.name} (${place})` : `    at ${place}`];
  });
  // A lowered async function shows as two frames.
  return lines.filter((line, index) => line !== lines[index - 1]).join("\n");
}

/** The innermost place in the author's files that a QuickJS stack passes through. */
export function locate(bundle: Bundle, stack: string): Location | undefined {
  for (const line of linesOf(stack)) {
    const frame = frameOf(bundle, line);
    if (frame && !packageAt(frame.at.file)) return frame.at;
  }
  return undefined;
}

function linesOf(stack: string): string[] {
  return stack
    .trimEnd()
    .split("\n", MAX_LINES)
    .map((line) => line.slice(0, MAX_LINE_LENGTH));
}

function frameOf(bundle: Bundle, text: string): { name: string | undefined; at: Location } | undefined {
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
