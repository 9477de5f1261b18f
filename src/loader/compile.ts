import { isBuiltin } from "node:module";
import { join } from "node:path";
import { encodedMappings, presortedDecodedMap, TraceMap } from "@jridgewell/trace-mapping";
import type { BuildOptions, Message } from "esbuild";
import { PlainError } from "../base/errors.ts";
import { packageRoot } from "../base/paths.ts";
import { isBuildFailure, runEsbuild } from "./esbuild.ts";
import { findModuleClass, readExports } from "./exports.ts";
import { GlobalUses } from "./global-object.ts";
import { readLocales } from "./locales.ts";
import type { MappedCode } from "./lowering/edits.ts";
import { mendLowering } from "./lowering/mend.ts";
import { readMeta } from "./meta.ts";
import { builtinAt } from "./node-builtins.ts";
import { isPackageName, splitDependency, toFetch } from "./npm/names.ts";
import type { Tree } from "./npm/package-tree.ts";
import type { NpmOptions } from "./npm/tree.ts";
import { ENTRY, GLOBALS, type Job, memoryPlugin, NAMESPACE } from "./plugin.ts";
import { scriptReader } from "./scripts.ts";
import { PACKAGE_PREFIX, packageAt } from "./trace.ts";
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
const NO_EXPORT = /^No matching export in "(.*)" for import "(.*)"$/;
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
  const job = {
    source,
    readScript,
    builtin,
    sdkDir,
    isDeclared,
    tree,
    globalUses: new GlobalUses(sdkDir),
    exposed: [],
  };
  const script = await attempt(() => link(job, main?.exportName));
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
  const globals = job.exposed.length > 0 ? `import "${GLOBALS}";` : "";
  return {
    stdin: { contents: `import { launch } from "./launch.ts"; ${globals} ${start}`, resolveDir: job.sdkDir },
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
  // Which globals a script looks for is known only once it has been built, so such a script is built twice.
  const exposed = job.exposed.length === 0 ? job.globalUses.wantedBy(output(".js")) : [];
  if (exposed.length > 0) return link({ ...job, exposed }, exportName);
  const map = new TraceMap(output(".map"));
  const { code, mappings } = await mendLowering(output(".js"), map);
  return { code, sourceMap: trimmedMap(map, mappings, job.source) };
}

/**
 * Names the author's files as the author does. The lines of the SDK and zod, which are most of a map, are left out, and
 * of a package's lines only the file is kept.
 */
function trimmedMap(map: TraceMap, lines: MappedCode["mappings"], { files }: ModuleSource): string {
  const own = map.sources.map((name) =>
    name?.startsWith(PREFIX) && files.has(name.slice(PREFIX.length)) ? name.slice(PREFIX.length) : null,
  );
  const sources = map.sources.map((name, at) => own[at] ?? (name?.startsWith(PACKAGE_PREFIX) ? name : null));
  const mappings = lines.map((line) => {
    if (line.some(([, source = -1]) => own[source])) return line;
    if (!line.some(([, source = -1]) => sources[source])) return [];
    return line.filter(([, source], at) => at === 0 || source !== line[at - 1]?.[1]);
  });
  const trimmed = { version: 3 as const, sources, names: map.names, mappings };
  return JSON.stringify({ ...trimmed, mappings: encodedMappings(presortedDecodedMap(trimmed)) });
}

function toProblem({ id, text, location, pluginName }: Message): Problem {
  // These name the package themselves, and one line will do for all its files.
  if (pluginName && location?.file.startsWith(PACKAGE_PREFIX)) return { message: text };
  const [, from = "", name] = NO_EXPORT.exec(text) ?? [];
  const needer = location && packageAt(location.file);
  if (needer && builtinAt(from))
    return {
      message: `${needer} needs ${name} of ${builtinAt(from)}, which the sandbox lacks; choose a package that runs in browsers`,
    };
  const file = location?.file.startsWith(PREFIX) ? location.file.slice(PREFIX.length) : undefined;
  if (!location || !file) return { message: `${location ? `${location.file}:${location.line}: ` : ""}${text}` };
  return { at: { file, line: location.line }, message: reword(id, text, location.suggestion) };
}

function reword(id: string, text: string, suggestion: string): string {
  if (id === "empty-import-meta") return "import.meta does not exist in the sandbox; import the file that you need";
  if (text.startsWith("Top-level await")) return "await cannot be used outside a function; move it into onLoad";
  const [, from, name] = NO_EXPORT.exec(text) ?? [];
  if (from) {
    if (builtinAt(from)) return `the sandbox's ${builtinAt(from)} lacks "${name}"; do without it`;
    const own = from.includes("node_modules/zod/") ? "zod" : "keymoji";
    const library = /^npm:(.[^@]*)@/.exec(from)?.[1] ?? own;
    const advice = suggestion ? `did you mean "${suggestion}"?` : "check the name, or import a type with import type";
    return `"${from.startsWith(PREFIX) ? from.slice(PREFIX.length) : library}" does not export "${name}"; ${advice}`;
  }
  return text.includes("; ") || text.startsWith("cannot import") ? text : `${text.slice(0, 200)}; mend the code here`;
}
