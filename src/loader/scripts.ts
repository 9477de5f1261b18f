import { runInNewContext } from "node:vm";
import type { ParserOptions } from "@babel/parser";
import type { Node, Program } from "@babel/types";
import { messageOf } from "../base/errors.ts";
import { decodeText } from "../base/text.ts";
import { MIB } from "../config/schema.ts";
import { mebibytes } from "./layout.ts";
import { type Location, ModuleError, type ModuleSource } from "./types.ts";

const MAX_CODE = 2 * MIB;
/** Parsing blocks every other build, so it is limited to a second, plus up to two more by the size of the code. */
const PARSE_MS = 1000;
const PARSE_MS_PER_CHARACTER = 0.001;

export interface Script {
  file: string;
  text: string;
  program: Program;
}

/** Gives a file's syntax tree, parsing it only once. Throws a `ModuleError` for a file that has none. */
export type ScriptReader = (file: string) => Script;

export function placeOf(file: string, node: Node): Location {
  return { file, line: node.loc?.start.line ?? 1 };
}

export function isTypeScript(file: string): boolean {
  return /ts$/i.test(file);
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/**
 * Throws if `run` takes more than about `ms` of CPU time. Only a vm timeout can stop synchronous code, and that
 * measures wall-clock time. So if it fires before `run` has had its CPU time, as on a busy machine, `run` starts again
 * with a longer timeout.
 */
export function runWithin<T>(ms: number, run: () => T): T {
  const before = cpuMs();
  for (let timeout = Math.max(1, Math.ceil(ms)); ; timeout *= 2) {
    try {
      return runInNewContext("run()", { run }, { timeout });
    } catch (error) {
      if ((error as { code?: unknown }).code !== "ERR_SCRIPT_EXECUTION_TIMEOUT" || cpuMs() - before > ms * 0.8)
        throw error;
    }
  }
}

/** The reader for one module. Its files share one allowance of size and of parsing time. */
export async function scriptReader(source: ModuleSource): Promise<ScriptReader> {
  const { parse } = await import("@babel/parser");
  const results = new Map<string, Script | ModuleError>();
  let sizeLeft = MAX_CODE;
  let msLeft = PARSE_MS;

  function read(file: string): Script | ModuleError {
    const failure = (line: number, message: string): ModuleError =>
      new ModuleError(source.label, [{ at: { file, line }, message }]);
    const bytes = source.files.get(file) ?? new Uint8Array();
    if (bytes.length > sizeLeft) {
      return failure(1, `the module's code is larger than ${mebibytes(MAX_CODE)}; move data into .json files`);
    }
    sizeLeft -= bytes.length;
    const text = decodeText(bytes);
    const started = cpuMs();
    msLeft += text.length * PARSE_MS_PER_CHARACTER;
    try {
      // Some nestings make the parser backtrack exponentially.
      return { file, text, program: runWithin(msLeft, () => parse(text, optionsFor(file)).program) };
    } catch (error) {
      if (!(error instanceof SyntaxError)) return failure(1, "the code is nested too deeply to read; simplify it");
      const [, reason = messageOf(error), line = 1] = /^(.*?)\.? \((\d+):\d+\)$/s.exec(error.message) ?? [];
      const advice = isTypeScript(file) ? "" : " (a file with type annotations must end in .ts)";
      return failure(Number(line), `syntax error: ${reason.slice(0, 200)}; mend the code here${advice}`);
    } finally {
      msLeft -= cpuMs() - started;
    }
  }

  return (file) => {
    const result = results.get(file) ?? read(file);
    results.set(file, result);
    if (result instanceof ModuleError) throw result;
    return result;
  };
}

function optionsFor(file: string): ParserOptions {
  return {
    sourceType: "module",
    // Mistakes that leave the tree whole are left to esbuild, which has the last word on what is valid.
    errorRecovery: true,
    attachComment: false,
    createImportExpressions: true,
    plugins: ["decorators", "decoratorAutoAccessors", ...(isTypeScript(file) ? (["typescript"] as const) : [])],
  };
}

/** An expression without the type syntax around it. */
export function unwrap(node: Node): Node {
  let inner = node;
  while (
    inner.type === "TSAsExpression" ||
    inner.type === "TSSatisfiesExpression" ||
    inner.type === "TSTypeAssertion" ||
    inner.type === "TSInstantiationExpression" ||
    inner.type === "TSNonNullExpression"
  ) {
    inner = inner.expression;
  }
  return inner;
}

/** The text of a string, or of a template with no slots. */
export function stringOf(node: Node | undefined): string | undefined {
  if (node?.type === "StringLiteral") return node.value;
  if (node?.type !== "TemplateLiteral" || node.expressions.length > 0) return undefined;
  return node.quasis[0]?.value.cooked ?? undefined;
}

/** The name in a property key or in an import or export list, quoted or not. */
export function nameOf(node: Node): string | undefined {
  return node.type === "Identifier" ? node.name : stringOf(node);
}
