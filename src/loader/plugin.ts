import { readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join, sep } from "node:path";
import type { OnLoadResult, OnResolveArgs, OnResolveResult, Plugin, PluginBuild } from "esbuild";
import { isScript } from "./formats.ts";
import { exposingScript, type GlobalUses } from "./global-object.ts";
import { quote } from "./layout.ts";
import { PLATFORM_FILE } from "./node-builtins.ts";
import type { Tree } from "./npm/package-tree.ts";
import type { Resolver } from "./npm/serve.ts";
import { serveStandIns } from "./npm/stand-in.ts";
import { COMPUTED_IMPORT, type Prepared, prepareData, prepareScript } from "./prepare.ts";
import { resolveImport } from "./resolve.ts";
import type { ScriptReader } from "./scripts.ts";
import { namespacesOf } from "./shake.ts";
import { ModuleError, type ModuleSource, type Problem } from "./types.ts";

/** The author's files live in this namespace, apart from the files on disk. */
export const NAMESPACE = "module";
/** What the generated entry imports the author's entry as. */
export const ENTRY = "keymoji:entry";
/** What the generated entry imports, before the author's entry, to put globals on the global object. */
export const GLOBALS = "keymoji:globals";

const SDK_FILES: Record<string, string> = { keymoji: "./index.ts", "keymoji/admin": "./admin.ts" };
const ZOD_FILE = /[\\/]node_modules[\\/]zod[\\/]/;
/** The evaluator of workflow guards, and the helpers that it is compiled against. */
const JEXL_FILE = /[\\/]node_modules[\\/](jexl|@babel[\\/]runtime)[\\/]/;
const ZOD_LOCALES = /[\\/]zod[\\/]v4[\\/]locales[\\/]index\.js$/;
/** Finding the nearest name for each of thousands of wrong imports would stall the bot. */
const MAX_WRONG_IMPORTS = 50;

// If zod named `File`, every module with a schema would carry that class, and with it the streams.
const FILE_TEST = /(?:typeof File !== "undefined" && )?(\w+) instanceof File\b/g;
const BY_TAG = '({}).toString.call($1) === "[object File]"';

const shortenedFiles = new Map<string, string>();

/** zod is most of a module that uses it, and an instance's memory grows with the text that it has compiled. */
async function shortened({ esbuild }: PluginBuild, path: string): Promise<string> {
  const options = { minifyIdentifiers: true, minifySyntax: true };
  const read = async (): Promise<string> => (await readFile(path, "utf8")).replace(FILE_TEST, BY_TAG);
  const code = shortenedFiles.get(path) ?? (await esbuild.transform(await read(), options)).code;
  shortenedFiles.set(path, code);
  return code;
}

export interface Job {
  source: ModuleSource;
  readScript: ScriptReader;
  builtin: boolean;
  sdkDir: string;
  isDeclared(name: string): boolean;
  /** Without one, declared packages are replaced by stand-ins. */
  tree: Tree | undefined;
  /** Is told of each script that the build loads. */
  globalUses: GlobalUses;
  /** The globals to put on the global object. */
  exposed: string[];
}

/** Serves a module's files from memory, and answers every import that they make. */
export function memoryPlugin({
  source,
  readScript,
  builtin,
  sdkDir,
  isDeclared,
  tree,
  globalUses,
  exposed,
}: Job): Plugin {
  const namespaces = namespacesOf(sdkDir);
  let dataSize = 0;
  let wrongImports = 0;

  function prepare(file: string): Prepared {
    if (!isScript(file)) {
      const bytes = source.files.get(file) ?? new Uint8Array();
      dataSize += bytes.length;
      return prepareData(file, bytes, dataSize);
    }
    try {
      const script = readScript(file);
      globalUses.noteOwnScript(script.text);
      return prepareScript(script, namespaces);
    } catch (error) {
      if (error instanceof ModuleError) return { problems: error.problems };
      throw error;
    }
  }

  function load(file: string): OnLoadResult {
    const prepared = prepare(file);
    if (!("problems" in prepared)) return prepared;
    const toError = ({ at, message }: Problem) => ({ text: message, location: { ...at, namespace: NAMESPACE } });
    return { errors: prepared.problems.slice(0, MAX_WRONG_IMPORTS).map(toError) };
  }

  /**
   * esbuild expands a computed import into files on disk without asking any plugin. Scripts are screened for those,
   * but by another parser than esbuild's, so whatever is not the SDK or its libraries is also stopped here, unread and unnamed.
   */
  async function loadFromDisk(build: PluginBuild, path: string): Promise<OnLoadResult | undefined> {
    // A module that passes `z` around as a value keeps all of zod, but need not keep dozens of translations.
    if (ZOD_LOCALES.test(path)) return { contents: 'export { default as en } from "./en.js";' };
    if (ZOD_FILE.test(path)) return { contents: await shortened(build, path) };
    const isSdk = path.startsWith(sdkDir + sep) && (builtin || path !== join(sdkDir, "admin.ts"));
    return isSdk || JEXL_FILE.test(path) || PLATFORM_FILE.test(path)
      ? undefined
      : { errors: [{ text: COMPUTED_IMPORT }] };
  }

  async function resolve(build: PluginBuild, args: OnResolveArgs, resolvePackage: Resolver): Promise<OnResolveResult> {
    // The build has failed already.
    if (wrongImports >= MAX_WRONG_IMPORTS) return { external: true };
    const refuse = (text: string): OnResolveResult => {
      wrongImports += 1;
      return { errors: [{ text }] };
    };
    const sdkFile = namespaces.get(args.path);
    if (sdkFile) return resolveLibrary(build, sdkFile);
    const target = resolveImport(source, args.importer, args.path, { builtin, isDeclared });
    if ("problem" in target) return refuse(target.problem);
    const isJson = /\.json$/i.test("file" in target ? target.file : args.path);
    if (Object.entries(args.with).some(([key, value]) => !(isJson && key === "type" && value === "json"))) {
      return refuse(`cannot import ${quote(args.path)} with these attributes; remove the "with { … }"`);
    }
    if ("file" in target) return { path: target.file, namespace: NAMESPACE };
    if ("dependency" in target) return resolvePackage(args);
    return resolveLibrary(build, SDK_FILES[target.library] ?? target.library);
  }

  async function resolveLibrary(build: PluginBuild, library: string): Promise<OnResolveResult> {
    const { path, sideEffects, errors } = await build.resolve(library, {
      resolveDir: sdkDir,
      kind: "import-statement",
    });
    return errors.length > 0 ? { errors } : { path, sideEffects };
  }

  return {
    name: "keymoji",
    async setup(build) {
      const resolvePackage = tree
        ? (await import("./npm/serve.ts")).servePackages(build, tree, globalUses, (name) => resolveLibrary(build, name))
        : serveStandIns(build);
      build.onResolve({ filter: /(?:)/, namespace: NAMESPACE }, (args) => resolve(build, args, resolvePackage));
      build.onResolve({ filter: new RegExp(`^${ENTRY}$`) }, () => ({ path: source.entry, namespace: NAMESPACE }));
      build.onResolve({ filter: new RegExp(`^${GLOBALS}$`) }, () => ({ path: "globals", namespace: "generated" }));
      build.onLoad({ filter: /(?:)/, namespace: "generated" }, () => ({
        contents: exposingScript(exposed),
        resolveDir: sdkDir,
      }));
      // Unless it is marked so, every module would carry it, with or without a workflow.
      build.onResolve({ filter: /^jexl$/, namespace: "file" }, ({ path }) => ({
        path: createRequire(join(sdkDir, "index.ts")).resolve(path),
        sideEffects: false,
      }));
      build.onLoad({ filter: /(?:)/, namespace: NAMESPACE }, ({ path }) => load(path));
      build.onLoad({ filter: /(?:)/, namespace: "file" }, ({ path }) => loadFromDisk(build, path));
    },
  };
}
