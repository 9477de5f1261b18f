import { isBuiltin } from "node:module";
import { posix } from "node:path";
import { nearest } from "../base/suggest.ts";
import { foldPath, quote } from "./layout.ts";
import { standInFor } from "./node-builtins.ts";
import { splitSpecifier } from "./npm/names.ts";
import type { ModuleSource } from "./types.ts";

export type Resolution = { file: string } | { library: string } | { dependency: string } | { problem: string };

export const ZOD = /^zod(?:\/v4)?(?:\/mini)?$/;
const RELATIVE = /^\.\.?(?:[\\/]|$)/;
const EXTENSIONS = [".ts", ".js", ".mts", ".mjs", ".json"];

/**
 * What an import in the file `importer` means. It can only be a file of the module, the SDK, zod, a dependency or a
 * stand-in for a built-in of Node's.
 */
export function resolveImport(
  source: ModuleSource,
  importer: string,
  specifier: string,
  { builtin, isDeclared }: { builtin: boolean; isDeclared(name: string): boolean },
): Resolution {
  const refuse = (reason: string): Resolution => ({ problem: `cannot import ${quote(specifier)}: ${reason}` });
  if (RELATIVE.test(specifier)) {
    const path = pathFrom(importer, specifier);
    if (/^\.\.(?:\/|$)/.test(path)) return refuse("it is outside the module; move the file into the module's folder");
    const file = findFile(source, path);
    return file ? { file } : refuse(adviceOnMissing(source, path));
  }
  if (specifier === "keymoji" || ZOD.test(specifier)) return { library: specifier };
  if (specifier === "keymoji/admin") {
    return builtin ? { library: specifier } : refuse('only built-in modules may use it; import from "keymoji"');
  }
  if (specifier.startsWith("keymoji/")) return refuse('all that a module needs is exported by "keymoji" itself');
  const [name] = splitSpecifier(specifier);
  if (isDeclared(name)) return { dependency: name };
  const standIn = standInFor(specifier);
  if (standIn) return { library: standIn };
  if (specifier.startsWith("node:") || isBuiltin(specifier)) {
    return refuse(
      "the sandbox lacks this one of Node's built-ins; use this.db for storage, fetch for HTTP and crypto.subtle for digests",
    );
  }
  if (/^(?:[\\/]|[a-z][\w+.-]*:)/i.test(specifier)) {
    return refuse('absolute paths and URLs are not allowed; import a file of the module, such as "./menu.ts"');
  }
  if (findFile(source, posix.join(posix.dirname(importer), specifier))) {
    return refuse(`for the module's own file, write ${quote(`./${specifier}`)}`);
  }
  return refuse('the only packages are "keymoji", "zod" and those in Meta.dependencies; add it there');
}

/** The module's own file that an import names, if it names one. */
export function importedFile(source: ModuleSource, importer: string, specifier: string): string | undefined {
  return RELATIVE.test(specifier) ? findFile(source, pathFrom(importer, specifier)) : undefined;
}

function pathFrom(importer: string, specifier: string): string {
  return posix.join(posix.dirname(importer), specifier.replaceAll("\\", "/"));
}

function findFile({ files }: ModuleSource, path: string): string | undefined {
  const candidates = [
    path,
    path.replace(/\.(m?)js$/i, ".$1ts"),
    ...EXTENSIONS.map((extension) => path + extension),
    ...EXTENSIONS.map((extension) => posix.join(path, `index${extension}`)),
  ];
  const exact = candidates.find((candidate) => files.has(candidate));
  if (exact) return exact;
  // A module written on Windows or macOS may import its files in the wrong letter case, since that works there.
  const folded = foldedNames(files);
  return candidates.map((candidate) => folded.get(foldPath(candidate))).find((file) => file !== undefined);
}

const foldedByFiles = new WeakMap<ModuleSource["files"], Map<string, string>>();

function foldedNames(files: ModuleSource["files"]): Map<string, string> {
  const folded = foldedByFiles.get(files) ?? new Map([...files.keys()].map((file) => [foldPath(file), file]));
  foldedByFiles.set(files, folded);
  return folded;
}

function adviceOnMissing(source: ModuleSource, path: string): string {
  if (source.entry === source.label) return "a module of several files must be a folder or a zip with an index.ts";
  const near = nearest(posix.extname(path) ? path : `${path}.ts`, source.files.keys());
  return `the module has no such file; ${near ? `did you mean ${quote(near)}?` : "add it, or mend the path"}`;
}
