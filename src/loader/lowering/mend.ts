// esbuild lowers `await` to generators, and what it writes does not always run right in QuickJS. The mending is done on
// the finished script, so that it covers a module, its packages and the SDK alike.
import { decodedMappings, type TraceMap } from "@jridgewell/trace-mapping";
import { runWithin } from "../scripts.ts";
import {
  awaitReturned,
  delegateDirectly,
  hasAsyncGenerators,
  replaceAsyncGeneratorHelper,
} from "./async-generators.ts";
import { applyEdits, type Edit, type MappedCode, segmentsByOffset } from "./edits.ts";
import { mayYieldInForOf, moveYieldsOutOfHead } from "./for-of.ts";
import { clearStaleError, mayKeepStaleErrors } from "./stale-errors.ts";
import { keepSuper, mayLoseSuper } from "./super.ts";
import { everyPath, type NodePath } from "./syntax.ts";

const SEARCH_MS = 5000;

/** Most scripts need no mending, and are not even parsed. */
export async function mendLowering(code: string, map: TraceMap): Promise<MappedCode> {
  const { parse } = await import("@babel/parser");
  let edits: Edit[] = [];
  try {
    edits = runWithin(SEARCH_MS, () => findEdits(code, helpersOf(code, map), parse));
  } catch {
    // A script that is too large or too deep to search may well run as it is.
  }
  if (edits.length === 0) return { code, mappings: decodedMappings(map) };
  return applyEdits(code, segmentsByOffset(code, map), edits);
}

/** The functions that esbuild puts at the top of a script. They end where the source map begins. */
function helpersOf(code: string, map: TraceMap): string {
  let lineStart = 0;
  for (const [first] of decodedMappings(map)) {
    if (first) return code.slice(0, lineStart + first[0]);
    lineStart = code.indexOf("\n", lineStart) + 1;
  }
  return "";
}

function findEdits(code: string, helpers: string, parse: typeof import("@babel/parser").parse): Edit[] {
  const rules: ((path: NodePath) => Edit | undefined)[] = [];
  if (mayYieldInForOf(code)) rules.push(moveYieldsOutOfHead);
  if (mayKeepStaleErrors(helpers)) rules.push(clearStaleError);
  if (hasAsyncGenerators(helpers)) rules.push(delegateDirectly, awaitReturned);
  if (mayLoseSuper(code, helpers)) rules.push(keepSuper);
  if (rules.length === 0) return [];
  const edits = hasAsyncGenerators(helpers) ? replaceAsyncGeneratorHelper(code) : [];
  for (const path of everyPath(parse(code, { errorRecovery: true, attachComment: false }).program)) {
    for (const rule of rules) {
      const edit = rule(path);
      if (edit) edits.push(edit);
    }
  }
  return edits;
}
