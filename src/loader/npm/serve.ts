import type { OnLoadResult, OnResolveArgs, OnResolveResult, PluginBuild } from "esbuild";
import { messageOf } from "../../base/errors.ts";
import type { GlobalUses } from "../global-object.ts";
import { prepareData } from "../prepare.ts";
import { type Found, locateFrom, locateIn, manifestOf, type PackageFile } from "./locate.ts";
import { splitSpecifier } from "./names.ts";
import type { Tree } from "./package-tree.ts";
import { optionalImports, preparePackageScript } from "./script.ts";

const NAMESPACE = "npm";
const EMPTY = "npm-empty";
const SCRIPT = /\.[cm]?js$|(?:^|\/)[^./]+$/;

export type Resolver = (args: OnResolveArgs) => Promise<OnResolveResult>;

/**
 * Serves packages from memory and answers every import that they make. Gives the resolver for the module's own
 * imports of packages.
 */
export function servePackages(
  build: PluginBuild,
  tree: Tree,
  globalUses: GlobalUses,
  resolveLibrary: (name: string) => Promise<OnResolveResult>,
): Resolver {
  build.onLoad({ filter: /(?:)/, namespace: EMPTY }, () => ({ contents: "module.exports = {};" }));
  const optional = new Map<string, Set<string>>();

  function canDoWithout({ importer, path, pluginData }: OnResolveArgs): boolean {
    try {
      if (!optional.has(importer)) optional.set(importer, optionalImports(textOf(pluginData)));
    } catch {
      optional.set(importer, new Set());
    }
    return optional.get(importer)?.has(path) ?? false;
  }

  async function answer(found: Found): Promise<OnResolveResult> {
    if ("problem" in found) return { errors: [{ text: found.problem }] };
    if ("library" in found) return resolveLibrary(found.library);
    if ("empty" in found) return { path: "empty", namespace: EMPTY };
    const sideEffects = manifestOf(found.owner).sideEffects !== false;
    return { path: `${found.owner.id}/${found.file}`, namespace: NAMESPACE, sideEffects, pluginData: found };
  }

  build.onLoad({ filter: /(?:)/, namespace: NAMESPACE }, ({ pluginData }) => load(pluginData, globalUses));
  build.onResolve({ filter: /(?:)/, namespace: NAMESPACE }, (args) => {
    const found = locateFrom(tree, args.pluginData, args.path, args.kind === "require-call");
    const mayFailLater = "problem" in found && args.kind !== "import-statement";
    // The sandbox has no require of its own, so an external import throws when it is run.
    return mayFailLater && (found.isAbsent || canDoWithout(args)) ? { external: true } : answer(found);
  });

  return ({ path, kind }) => {
    const [name, subpath] = splitSpecifier(path);
    const owner = tree.packages.get(tree.links.get(name) ?? "");
    return answer(owner ? locateIn(owner, subpath, kind === "require-call") : { problem: `${name} was not fetched` });
  };
}

function textOf({ owner, file }: PackageFile): string {
  return owner.files.get(file)?.toString() ?? "";
}

function load(found: PackageFile, globalUses: GlobalUses): OnLoadResult {
  const { owner, file } = found;
  const refuse = (reason: string): OnLoadResult => ({ errors: [{ text: `${owner.id}/${file}: ${reason}` }] });
  if (file.endsWith(".json")) {
    const bytes = owner.files.get(file) ?? Buffer.of();
    const prepared = prepareData(file, bytes, bytes.length);
    return "problems" in prepared ? refuse(prepared.problems.map(({ message }) => message).join()) : prepared;
  }
  if (!SCRIPT.test(file)) return refuse("only JavaScript and JSON run in the sandbox; choose another package");
  try {
    const text = textOf(found);
    globalUses.notePackageScript(text);
    return { contents: preparePackageScript(text), loader: "js", pluginData: found };
  } catch (error) {
    return refuse(messageOf(error));
  }
}
