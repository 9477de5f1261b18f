// The npm packages that the shipped modules use are among Keymoji's own dependencies, so they need no registry.
import { existsSync, readFileSync, realpathSync } from "node:fs";
import { readdir, readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join, relative, sep } from "node:path";
import { deserialize, serialize } from "node:v8";
import { gunzipSync, gzipSync } from "node:zlib";
import semver from "semver";
import { packageRoot } from "../../base/paths.ts";
import { idOf } from "./lock.ts";
import { splitDependency } from "./names.ts";
import type { PackageCache } from "./package-cache.ts";
import type { Package, Tree } from "./package-tree.ts";

export const SHIPPED_PACKAGES: readonly string[] = [
  "chrono-node",
  "croner",
  "eventsource-parser",
  "feedsmith",
  "htmlparser2",
  "jsep",
  "linkifyjs",
  "luxon",
  "mustache",
  "parse-duration",
  "re2js",
];

const SNAPSHOT_FILE = "shipped.gz";
const IMPORTABLE = /\.(?:[cm]?js|json)$/;

type Snapshot = Pick<Tree, "links" | "packages">;

interface Installed {
  folder: string;
  name: string;
  version: string;
  dependencies?: Record<string, string>;
}

/**
 * The declared packages from Keymoji's own installation, if it has them all in versions that fit. A copy is kept in the
 * cache, so that an upgrade of Keymoji changes no version under an installed module.
 */
export async function shippedTree(declared: string[], cache: PackageCache | undefined): Promise<Tree | undefined> {
  const kept = parseSnapshot(await cache?.read(SNAPSHOT_FILE));
  if (kept) return { ...kept, keep: async () => {} };
  const roots = declared.map(splitDependency).map(([name, range]) => {
    const found = SHIPPED_PACKAGES.includes(name) ? findInstalled(name, packageRoot) : undefined;
    return found && semver.satisfies(found.version, range) ? found : undefined;
  });
  if (!roots.every((root) => root !== undefined)) return undefined;
  const packages = new Map<string, Package>();
  for (const root of roots) await collect(root, packages);
  const snapshot: Snapshot = { links: new Map(roots.map((root) => [root.name, idOf(root)])), packages };
  const packed = (): Buffer => gzipSync(serialize(snapshot), { level: 1 });
  return { ...snapshot, keep: async () => cache?.write(new Map([[SNAPSHOT_FILE, packed()]])) };
}

function parseSnapshot(bytes: Buffer | undefined): Snapshot | undefined {
  try {
    return bytes && deserialize(gunzipSync(bytes));
  } catch {
    return undefined;
  }
}

function findInstalled(name: string, from: string): Installed | undefined {
  // Not `resolve`, since a package need not export its package.json.
  const searched = createRequire(join(from, "index.js")).resolve.paths(`${name}/`) ?? [];
  const folder = searched.map((modules) => join(modules, name)).find((path) => existsSync(join(path, "package.json")));
  if (!folder) return undefined;
  const { version, dependencies } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  return { folder: realpathSync(folder), name, version, dependencies };
}

async function collect(installed: Installed, packages: Map<string, Package>): Promise<void> {
  const { folder, name, dependencies = {} } = installed;
  const id = idOf(installed);
  if (packages.has(id)) return;
  const needed = Object.keys(dependencies).map((other) => [other, findInstalled(other, folder)] as const);
  const links = new Map(needed.map(([other, found]) => [other, found ? idOf(found) : null]));
  packages.set(id, { id, name, files: await filesIn(folder), links });
  for (const [, found] of needed) if (found) await collect(found, packages);
}

async function filesIn(folder: string): Promise<Map<string, Buffer>> {
  const files = new Map<string, Buffer>();
  for (const entry of await readdir(folder, { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name);
    const parts = relative(folder, path).split(sep);
    if (entry.isFile() && IMPORTABLE.test(entry.name) && parts[0] !== "node_modules")
      files.set(parts.join("/"), await readFile(path));
  }
  return files;
}
