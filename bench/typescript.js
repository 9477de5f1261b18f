// Module hooks with which Node 20 runs the benchmark's TypeScript where it lies.
import { readFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { transform } from "esbuild";

// The end-to-end helpers ask vitest for the suite's shared Synapse unless they are given one.
const VITEST =
  'data:text/javascript,export function inject() { throw new Error("Name the server to use.") } export let onTestFinished;';

export function resolve(specifier, context, next) {
  return specifier === "vitest" ? { url: VITEST, shortCircuit: true } : next(specifier, context);
}

export async function load(url, context, next) {
  if (!url.startsWith("file:") || !url.endsWith(".ts")) return next(url, context);
  const sourcefile = fileURLToPath(url);
  const options = { sourcefile, loader: "ts", format: "esm", target: "node20.19", sourcemap: "inline" };
  const { code } = await transform(await readFile(sourcefile, "utf8"), options);
  return { format: "module", source: code, shortCircuit: true };
}
