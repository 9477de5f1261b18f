import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { packageRoot } from "../../src/base/paths.ts";

function folderOf(name, from) {
  const folder = join(from, "node_modules", name);
  if (existsSync(folder)) return folder;
  if (from === dirname(from)) throw new Error(`${name} is not installed; run npm install`);
  return folderOf(name, dirname(from));
}

/** Publishes a package of node_modules, and all that it depends on, to a loopback registry. Gives its version. */
export function publishInstalled(registry, name, from = packageRoot, published = new Set()) {
  const folder = folderOf(name, from);
  const { version, dependencies = {} } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  if (published.has(folder)) return version;
  published.add(folder);
  const files = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && /\.([cm]?js|json)$/.test(entry.name))
    .map((entry) => relative(folder, join(entry.parentPath, entry.name)))
    .filter((file) => !file.startsWith("node_modules"));
  const contents = Object.fromEntries(files.map((file) => [file, readFileSync(join(folder, file))]));
  registry.publish(`${name}@${version}`, contents, { dependencies });
  for (const dependency of Object.keys(dependencies)) publishInstalled(registry, dependency, folder, published);
  return version;
}
