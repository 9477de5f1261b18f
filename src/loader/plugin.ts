import { join, sep } from "node:path";
import type { OnLoadResult, OnResolveArgs, OnResolveResult, Plugin, PluginBuild } from "esbuild";
import { isScript } from "./formats.ts";
import { quote } from "./layout.ts";
import { COMPUTED_IMPORT, type Prepared, prepareData, prepareScript } from "./prepare.ts";
import { resolveImport } from "./resolve.ts";
import type { ScriptReader } from "./scripts.ts";
import { ModuleError, type ModuleSource, type Problem } from "./types.ts";

/** The author's files live in this namespace, apart from the files on disk. */
export const NAMESPACE = "module";
/** What the generated entry imports the author's entry as. */
export const ENTRY = "keymoji:entry";

const SDK_FILES: Record<string, string> = { keymoji: "./index.ts", "keymoji/admin": "./admin.ts" };
const ZOD_FILE = /[\\/]node_modules[\\/]zod[\\/]/;
const ZOD_LOCALES = /[\\/]zod[\\/]v4[\\/]locales[\\/]index\.js$/;
/** Finding the nearest name for each of thousands of wrong imports would stall the bot. */
const MAX_WRONG_IMPORTS = 50;

export interface Job {
  source: ModuleSource;
  readScript: ScriptReader;
  builtin: boolean;
  sdkDir: string;
}

/** Serves a module's files from memory, and answers every import that they make. */
export function memoryPlugin({ source, readScript, builtin, sdkDir }: Job): Plugin {
  let dataSize = 0;
  let wrongImports = 0;

  function prepare(file: string): Prepared {
    if (!isScript(file)) {
      const bytes = source.files.get(file) ?? new Uint8Array();
      dataSize += bytes.length;
      return prepareData(file, bytes, dataSize);
    }
    try {
      return prepareScript(readScript(file));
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
   * but by another parser than esbuild's, so whatever is not the SDK or zod is also stopped here, unread and unnamed.
   */
  function loadFromDisk(path: string): OnLoadResult | undefined {
    // A module that passes `z` around as a value keeps all of zod, but need not keep dozens of translations.
    if (ZOD_LOCALES.test(path)) return { contents: 'export { default as en } from "./en.js";' };
    const isSdk = path.startsWith(sdkDir + sep) && (builtin || path !== join(sdkDir, "admin.ts"));
    return isSdk || ZOD_FILE.test(path) ? undefined : { errors: [{ text: COMPUTED_IMPORT }] };
  }

  async function resolve(build: PluginBuild, args: OnResolveArgs): Promise<OnResolveResult> {
    // The build has failed already.
    if (wrongImports >= MAX_WRONG_IMPORTS) return { external: true };
    const refuse = (text: string): OnResolveResult => {
      wrongImports += 1;
      return { errors: [{ text }] };
    };
    const target = resolveImport(source, args.importer, args.path, builtin);
    if ("problem" in target) return refuse(target.problem);
    const isJson = "file" in target && /\.json$/i.test(target.file);
    if (Object.entries(args.with).some(([key, value]) => !(isJson && key === "type" && value === "json"))) {
      return refuse(`cannot import ${quote(args.path)} with these attributes; remove the "with { … }"`);
    }
    if ("file" in target) return { path: target.file, namespace: NAMESPACE };
    const library = SDK_FILES[target.library] ?? target.library;
    const { path, sideEffects, errors } = await build.resolve(library, {
      resolveDir: sdkDir,
      kind: "import-statement",
    });
    return errors.length > 0 ? { errors } : { path, sideEffects };
  }

  return {
    name: "keymoji",
    setup(build) {
      build.onResolve({ filter: /(?:)/, namespace: NAMESPACE }, (args) => resolve(build, args));
      build.onResolve({ filter: new RegExp(`^${ENTRY}$`) }, () => ({ path: source.entry, namespace: NAMESPACE }));
      build.onLoad({ filter: /(?:)/, namespace: NAMESPACE }, ({ path }) => load(path));
      build.onLoad({ filter: /(?:)/, namespace: "file" }, ({ path }) => loadFromDisk(path));
    },
  };
}
