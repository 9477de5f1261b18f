// Holds the source to the table of layers in docs/architecture.md. Type imports count like any other.
import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { fileURLToPath } from "node:url";
import { root } from "./stamp.js";

const IMPORT = /(?:^(?:import|export)\b[^;"]*?(?:from\s*)?|\bimport\()"([^"]+)"(?=[;)]| with\b)/gm;
const MODULE_FOLDERS = ["modules", "community", "repository"];

/** The folders of src/, from the top layer down. */
export function layersIn(markdown) {
  const section = markdown.split(/^## Layers$/m)[1]?.split(/^## /m)[0] ?? "";
  return [...section.matchAll(/^\| `(\w+)\/`/gm)].map(([, folder]) => folder);
}

function importsOf(file, text) {
  return [...text.matchAll(IMPORT)].map(([, path]) =>
    path.startsWith(".") ? posix.join(posix.dirname(file), path) : path,
  );
}

const layerOf = (path) => (path.startsWith("src/") ? path.split("/")[1] : undefined);

function wrongWith(file, target, layers) {
  const [from, to] = [layerOf(file), layerOf(target)];
  const isHosts = target.startsWith("node:") || (to !== undefined && to !== from);
  if (from === undefined) return isHosts ? "modules use only the public SDK" : undefined;
  if (from === "sdk") return isHosts ? "the SDK runs in the sandbox, and has nothing of the host's" : undefined;
  return to !== undefined && layers.indexOf(to) < layers.indexOf(from) ? `${to}/ is above ${from}/` : undefined;
}

function cyclesIn(graph) {
  const cycles = [];
  const done = new Set();
  const visit = (file, path) => {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file]);
    else if (!done.has(file)) {
      for (const target of graph.get(file) ?? []) visit(target, [...path, file]);
      done.add(file);
    }
  };
  for (const file of graph.keys()) visit(file, []);
  return cycles;
}

/** What breaks the layers, among `sources`: the text of each file, by its path from the root. */
export function layerProblems(sources, layers) {
  const graph = new Map([...sources].map(([file, text]) => [file, [...new Set(importsOf(file, text))]]));
  const folders = new Set([...graph.keys()].flatMap((file) => layerOf(file) ?? []));
  return [
    ...[...folders].filter((name) => !layers.includes(name)).map((name) => `src/${name} is not in the table of layers`),
    ...[...graph].flatMap(([file, targets]) =>
      targets.flatMap((target) => {
        const problem = wrongWith(file, target, layers);
        return problem ? `${file} imports ${target}: ${problem}` : [];
      }),
    ),
    ...cyclesIn(graph).map((cycle) => `These files import each other: ${cycle.join(" → ")}`),
  ];
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const files = ["src", ...MODULE_FOLDERS].flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true })
      .filter((name) => /\.tsx?$/.test(name))
      .map((name) => posix.join(folder, name.replaceAll("\\", "/"))),
  );
  const read = (file) => readFileSync(join(root, file), "utf8");
  const sources = new Map(files.map((file) => [file, read(file)]));
  const problems = layerProblems(sources, layersIn(read("docs/architecture.md")));
  for (const problem of problems) console.error(problem);
  if (problems.length > 0) process.exit(1);
}
