import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, relative } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("..", import.meta.url));
export const dist = join(root, "dist");
/** Written last by a build: the hash of what it read, and the names of the files that it wrote. */
export const stampFile = join(dist, ".stamp.json");

function filesUnder(folder) {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return filesUnder(path);
    return entry.isFile() ? [path] : [];
  });
}

/** A hash of all that a build depends on. Contents are compared because git and archives do not keep times. */
export function hashSources() {
  const settings = [
    "package.json",
    "package-lock.json",
    "tsconfig.json",
    "scripts/build.js",
    "scripts/declarations.js",
    "scripts/json-schema.js",
    "scripts/results.js",
    "scripts/tsconfig.json",
  ];
  // The panel shares code with the built-in modules.
  const sources = ["src", "modules"].flatMap((folder) => filesUnder(join(root, folder)).sort());
  const hash = createHash("sha256");
  for (const file of [...settings.map((name) => join(root, name)), ...sources]) {
    const content = readFileSync(file);
    hash.update(`${relative(root, file)}\0${content.length}\0`).update(content);
  }
  return hash.digest("hex");
}

/** The content of a JSON file, or an empty object when it is missing or damaged. */
export function readJson(file) {
  try {
    return JSON.parse(readFileSync(file, "utf8"));
  } catch {
    return {};
  }
}

/** Whether dist/ is a whole build of today's sources. */
export function isBuilt() {
  const { sources, files } = readJson(stampFile);
  return sources === hashSources() && files.every((name) => existsSync(join(dist, name)));
}
