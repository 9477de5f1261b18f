import { isBuiltin } from "node:module";
import { posix } from "node:path";
import { resolve as resolveMap } from "resolve.exports";
import * as z from "zod";
import { quote } from "../layout.ts";
import { standInFor } from "../node-builtins.ts";
import { runWithin } from "../scripts.ts";
import { OWN_ZOD, splitSpecifier } from "./names.ts";
import type { Package, Tree } from "./package-tree.ts";

const EXTENSIONS = ["", ".js", ".json", ".mjs", ".cjs"];
const RELATIVE = /^\.\.?(?:\/|$)/;
const ZOD_SUBPATH = /^\.(?:\/(?:v3|v4|mini|core))*$/;
/**
 * A timeout for matching a package's `exports` and `imports` patterns. They become regular expressions, which a hostile
 * package could make run for ever.
 */
const MATCH_MS = 1000;

const path = z.string().optional().catch(undefined);
const manifestSchema = z.object({
  main: path,
  module: path,
  browser: z
    .union([z.string(), z.record(z.string(), z.union([z.string(), z.boolean()]))])
    .optional()
    .catch(undefined),
  exports: z.unknown().optional(),
  imports: z.unknown().optional(),
  sideEffects: z.unknown().optional(),
});
type Manifest = z.infer<typeof manifestSchema>;

export interface PackageFile {
  owner: Package;
  file: string;
}

/**
 * `empty`: the package's `browser` field maps the import to false. `isAbsent`: an optional package that was not
 * fetched.
 */
export type Found = PackageFile | { empty: true } | { library: string } | { problem: string; isAbsent?: boolean };

const manifests = new WeakMap<Buffer, Manifest>();

export function manifestOf({ files }: Package, folder = "."): Manifest {
  const bytes = files.get(posix.join(folder, "package.json"));
  if (!bytes) return {};
  try {
    const manifest = manifests.get(bytes) ?? manifestSchema.parse(JSON.parse(bytes.toString().trim()));
    manifests.set(bytes, manifest);
    return manifest;
  } catch {
    return {};
  }
}

/** What an import in a package means, as in a bundler for browsers: one of its files or of its dependencies. */
export function locateFrom(tree: Tree, { owner, file }: PackageFile, written: string, isRequire: boolean): Found {
  const lacks = { problem: `${owner.name} imports ${quote(written)}, which it does not have; choose another package` };
  if (RELATIVE.test(written)) return inPackage(owner, posix.join(posix.dirname(file), written), isRequire) ?? lacks;

  const { browser } = manifestOf(owner);
  const replaced = typeof browser === "object" && Object.hasOwn(browser, written) ? browser[written] : written;
  if (replaced === false) return { empty: true };
  const specifier = written.startsWith("#") ? mapped(owner, written, isRequire) : String(replaced);
  if (specifier === undefined) return lacks;
  if (RELATIVE.test(specifier)) return inPackage(owner, specifier, isRequire) ?? lacks;

  const [name, subpath] = splitSpecifier(specifier);
  const id = owner.links.get(name);
  if (id === OWN_ZOD) return ZOD_SUBPATH.test(subpath) ? { library: `zod${subpath.slice(1)}` } : lacks;
  const dependency = id ? tree.packages.get(id) : undefined;
  if (dependency) return locateIn(dependency, subpath, isRequire);
  const standIn = standInFor(specifier);
  if (standIn) return { library: standIn };
  if (specifier.startsWith("node:") || isBuiltin(specifier)) {
    const builtin = `node:${specifier.slice(0, 100).replace(/^node:/, "")}`;
    return {
      problem: `${owner.name} needs ${builtin}, which the sandbox lacks; choose a package that runs in browsers`,
    };
  }
  if (name === owner.name) return locateIn(owner, subpath, isRequire);
  if (id !== null) return lacks;
  return { problem: `${owner.name} needs ${quote(name)}; add it to Meta.dependencies`, isAbsent: true };
}

/** The file that a package offers to others under a subpath, such as `.` or `./locale/de`. */
export function locateIn(owner: Package, subpath: string, isRequire: boolean): Found {
  const target = manifestOf(owner).exports ? mapped(owner, subpath, isRequire) : subpath;
  const found = target === undefined ? undefined : inPackage(owner, target, isRequire);
  const wanted = quote(owner.name + subpath.slice(1));
  return (
    found ?? { problem: `${owner.id} offers no ${wanted} outside Node; check the path, or choose another package` }
  );
}

/** Looks a subpath up in `exports`, or a `#name` in `imports`. */
function mapped(owner: Package, entry: string, isRequire: boolean): string | undefined {
  const { exports, imports } = manifestOf(owner);
  for (const require of [isRequire, !isRequire]) {
    try {
      const manifest = { name: owner.name, exports: withoutManyStars(exports), imports };
      return runWithin(MATCH_MS, () => resolveMap(manifest, entry, { browser: true, require }))?.[0];
    } catch {
      // No export condition fits this kind of import (`import` or `require`), but a bundle can use the file for the
      // other kind.
    }
  }
  return undefined;
}

/** Node passes over a key with more than one `*`, and resolve.exports would match it against too much. */
function withoutManyStars<Exports>(exports: Exports): Exports {
  if (typeof exports !== "object" || exports === null || Array.isArray(exports)) return exports;
  return Object.fromEntries(Object.entries(exports).filter(([key]) => key.split("*").length <= 2)) as Exports;
}

function inPackage(owner: Package, target: string, isRequire: boolean): Found | undefined {
  const file = findFile(owner, target, isRequire);
  const { browser } = manifestOf(owner);
  if (typeof browser !== "object") return file ? { owner, file } : undefined;
  const spellings = [file ?? posix.normalize(target)].flatMap((name) => [name, name.replace(/\.js$/, "")]);
  const key = [...spellings.map((name) => `./${name}`), file ?? ""].find((name) => Object.hasOwn(browser, name));
  const replacement = key === undefined ? undefined : browser[key];
  if (replacement === false) return { empty: true };
  const chosen = typeof replacement === "string" ? findFile(owner, replacement, isRequire) : file;
  return chosen ? { owner, file: chosen } : undefined;
}

function findFile(owner: Package, target: string, isRequire: boolean): string | undefined {
  const asFile = (name: string): string[] => EXTENSIONS.map((extension) => posix.normalize(name) + extension);
  const asIndex = (folder: string): string[] => asFile(posix.join(folder, "index"));
  const { browser, module, main } = manifestOf(owner, target);
  // `require` expects what CommonJS exports, which is often a function and not a namespace.
  const entries = [browser, ...(isRequire ? [main, module] : [module, main])]
    .filter((entry) => typeof entry === "string")
    .map((entry) => posix.join(target, entry));
  const candidates = [
    ...asFile(target),
    ...entries.flatMap((entry) => [...asFile(entry), ...asIndex(entry)]),
    ...asIndex(target),
  ];
  return candidates.find((candidate) => owner.files.has(candidate));
}
