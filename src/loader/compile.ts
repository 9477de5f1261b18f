import { isBuiltin } from "node:module";
import { join } from "node:path";
import { encodedMappings, presortedDecodedMap, TraceMap } from "@jridgewell/trace-mapping";
import type { BuildOptions, Message } from "esbuild";
import { PlainError } from "../base/errors.ts";
import { packageRoot } from "../base/paths.ts";
import { isBuildFailure, runEsbuild } from "./esbuild.ts";
import { findModuleClass, readExports } from "./exports.ts";
import { readLocales } from "./locales.ts";
import type { MappedCode } from "./lowering/edits.ts";
import { mendLowering } from "./lowering/mend.ts";
import { readMeta } from "./meta.ts";
import { isPackageName, splitDependency, toFetch } from "./npm/names.ts";
import type { NpmOptions, Tree } from "./npm/tree.ts";
import { ENTRY, type Job, memoryPlugin, NAMESPACE } from "./plugin.ts";
import { scriptReader } from "./scripts.ts";
import {
  type Bundle,
  type Compiled,
  type Location,
  ModuleError,
  type ModuleSource,
  NewerKeymojiError,
  type Problem,
  unbuildable,
} from "./types.ts";

const MAX_PROBLEMS = 20;
const PREFIX = `${NAMESPACE}:`;

export interface CompileOptions {
  builtin: boolean;
  sdkDir: string;
  /** Without these, dependencies are not fetched. */
  npm: NpmOptions | undefined;
}

/** Reads a module's declarations and builds its script. Each step runs if it can, so that all problems are listed. */
export async function compile(source: ModuleSource, { builtin, sdkDir, npm }: CompileOptions): Promise<Compiled> {
  let problems: Problem[] = [];
  async function attempt<T>(step: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await step();
    } catch (error) {
      if (!(error instanceof ModuleError) || error instanceof NewerKeymojiError) throw error;
      problems = problems.concat(error.problems);
      return undefined;
    }
  }

  const readScript = await scriptReader(source);
  const exports = await attempt(() => readExports(source, readScript));
  const declared = exports && (await attempt(() => readMeta(source, exports)));
  const main = exports && (await attempt(() => findModuleClass(source, exports)));
  const locales = await attempt(() => readLocales(source));
  const wanted = toFetch(declared?.meta.dependencies ?? []);
  const names = new Set(wanted.map((dependency) => splitDependency(dependency)[0]));
  // While Meta cannot be read, any package may be one that it declares.
  const isDeclared = (name: string): boolean => (declared ? names.has(name) : isPackageName(name) && !isBuiltin(name));
  const shouldFetch = npm && declared && main && wanted.length > 0;
  const tree = shouldFetch ? await attempt(() => fetchTree(source, declared.at, wanted, npm)) : undefined;
  const script = await attempt(() => link({ source, readScript, builtin, sdkDir, isDeclared, tree }, main?.exportName));
  if (!declared || !main || !script || !locales || problems.length > 0)
    throw new ModuleError(source.label, tidy(problems));
  await tree?.keep();
  return { meta: declared.meta, metaAt: declared.at, classAt: main.at, ...script, ...locales };
}

async function fetchTree({ label }: ModuleSource, at: Location, wanted: string[], npm: NpmOptions): Promise<Tree> {
  const { loadTree } = await import("./npm/tree.ts");
  return loadTree(wanted, npm).catch((error: unknown) => {
    if (!(error instanceof PlainError)) throw error;
    throw new ModuleError(label, [{ at, message: `Meta.dependencies: ${error.message}` }]);
  });
}

/** In reading order, without repeats, and few enough for one chat message. */
function tidy(problems: Problem[]): Problem[] {
  const distinct = [...new Map(problems.map((problem) => [JSON.stringify(problem), problem])).values()].sort(
    ({ at: a }, { at: b }) => (a?.file ?? "").localeCompare(b?.file ?? "", "en") || (a?.line ?? 0) - (b?.line ?? 0),
  );
  if (distinct.length <= MAX_PROBLEMS) return distinct;
  return [...distinct.slice(0, MAX_PROBLEMS), { message: "there are more problems; mend these first" }];
}

function optionsFor(job: Job, exportName: string | undefined): BuildOptions {
  const start = exportName
    ? `import { ${JSON.stringify(exportName)} as Main } from "${ENTRY}"; launch(Main);`
    : `import "${ENTRY}";`;
  return {
    stdin: { contents: `import { launch } from "./launch.ts"; ${start}`, resolveDir: job.sdkDir },
    inject: [join(job.sdkDir, "globals", "index.ts")],
    plugins: [memoryPlugin(job)],
    // Together these keep the paths that esbuild prints free of this machine's folders.
    absWorkingDir: packageRoot,
    preserveSymlinks: true,
    // Given here, so that no tsconfig.json is looked for.
    tsconfigRaw: { compilerOptions: { useDefineForClassFields: true } },
    bundle: true,
    write: false,
    outfile: "module.js",
    format: "iife",
    platform: "neutral",
    mainFields: ["module", "main"],
    // What packages expect of a bundler for browsers.
    define: job.tree ? { "process.env.NODE_ENV": '"production"', global: "globalThis" } : {},
    target: "es2022",
    // The SDK follows a handler's context through Promise.prototype.then, which a native await would bypass.
    supported: { "async-await": false, "async-generator": false, "for-await": false },
    // Modules are written as ES modules, which are strict.
    banner: { js: '"use strict";' },
    sourcemap: "external",
    sourcesContent: false,
    legalComments: "none",
    // QuickJS keeps a copy of each function's text, and the host one of the whole. Names stay, for stack traces.
    minifyWhitespace: true,
    lineLimit: 100,
    logLevel: "silent",
    logOverride: { "empty-import-meta": "error" },
  };
}

async function link(job: Job, exportName: string | undefined): Promise<Pick<Bundle, "code" | "sourceMap">> {
  const { outputFiles = [] } = await runEsbuild(optionsFor(job, exportName)).catch((error: unknown) => {
    const problems = isBuildFailure(error) ? error.errors.map(toProblem) : [unbuildable(error)];
    throw new ModuleError(job.source.label, problems);
  });
  const output = (extension: string): string => outputFiles.find(({ path }) => path.endsWith(extension))?.text ?? "";
  const map = new TraceMap(output(".map"));
  const { code, mappings } = await mendLowering(output(".js"), map);
  return { code, sourceMap: ownSourcesOnly(map, mappings, job.source) };
}

/** Names the author's files as the author does, and leaves out the lines of the SDK and zod, which are most of a map. */
function ownSourcesOnly(map: TraceMap, lines: MappedCode["mappings"], { files }: ModuleSource): string {
  const own = (name: string | null): string | null => {
    if (!name?.startsWith(PREFIX)) return null;
    const file = name.slice(PREFIX.length);
    return files.has(file) ? file : null;
  };
  const sources = map.sources.map(own);
  const mappings = lines.map((line) => (line.some(([, source = -1]) => sources[source]) ? line : []));
  const trimmed = { version: 3 as const, sources, names: map.names, mappings };
  return JSON.stringify({ ...trimmed, mappings: encodedMappings(presortedDecodedMap(trimmed)) });
}

function toProblem({ id, text, location, pluginName }: Message): Problem {
  // These name the package themselves, and one line will do for all its files.
  if (pluginName && location?.file.startsWith("npm:")) return { message: text };
  const file = location?.file.startsWith(PREFIX) ? location.file.slice(PREFIX.length) : undefined;
  if (!location || !file) return { message: `${location ? `${location.file}:${location.line}: ` : ""}${text}` };
  return { at: { file, line: location.line }, message: reword(id, text, location.suggestion) };
}

function reword(id: string, text: string, suggestion: string): string {
  if (id === "empty-import-meta") return "import.meta does not exist in the sandbox; import the file that you need";
  if (text.startsWith("Top-level await")) return "await cannot be used outside a function; move it into onLoad";
  const [, from, name] = /^No matching export in "(.*)" for import "(.*)"$/.exec(text) ?? [];
  if (from) {
    const own = from.includes("node_modules/zod/") ? "zod" : "keymoji";
    const library = /^npm:(.[^@]*)@/.exec(from)?.[1] ?? own;
    const advice = suggestion ? `did you mean "${suggestion}"?` : "check the name, or import a type with import type";
    return `"${from.startsWith(PREFIX) ? from.slice(PREFIX.length) : library}" does not export "${name}"; ${advice}`;
  }
  return text.includes("; ") || text.startsWith("cannot import") ? text : `${text.slice(0, 200)}; mend the code here`;
}
