import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import variant from "@jitl/quickjs-wasmfile-release-sync";
import { newQuickJSWASMModuleFromVariant } from "quickjs-emscripten-core";
import { expect, onTestFinished } from "vitest";
import { configSchema } from "../../src/config/schema.ts";
import { buildBundle } from "../../src/loader/bundle.ts";
import { ModuleError } from "../../src/loader/types.ts";
import { SCRIPT_NAME } from "../../src/sandbox/wire.ts";

export const { limits } = configSchema.parse({});
export const sdkDir = fileURLToPath(new URL("sdk", import.meta.url));

export const META = 'export const Meta = { name: "Lunch", description: "Lunch", version: "1.0.0", tags: [] };';
export const CLASS = "export class LunchModule {}";

export function sourceOf(files) {
  const all = typeof files === "string" ? { "index.ts": files } : files;
  const entries = Object.entries(all).map(([name, text]) => [name, Buffer.from(text)]);
  return { label: "lunch.zip", entry: entries[0][0], files: new Map(entries) };
}

/** Builds a package whose entry is its first file. */
export const build = (files, options = {}) => buildBundle(sourceOf(files), { sdkDir, ...options });

/** The message of the ModuleError that a promise must reject with. */
export async function refusalOf(promise) {
  const error = await promise.then(
    () => "accepted",
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(ModuleError);
  return error.message;
}

/** A temporary folder with the given files, removed after the test. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "keymoji-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** Runs a bundle in QuickJS, then an expression, in which `main` is the module. Gives its value or the error's stack. */
export async function run(bundle, expression = "main.value") {
  const context = (await newQuickJSWASMModuleFromVariant(variant)).newContext();
  const loaded = context.evalCode(bundle.code, SCRIPT_NAME);
  if (loaded.error) return context.dump(loaded.error);
  context.evalCode(`Promise.resolve().then(() => ${expression}).catch((e) => ({ stack: e.stack }))
    .then((value) => { globalThis.result = value; })`);
  context.runtime.executePendingJobs();
  return context.dump(context.getProp(context.global, "result"));
}
