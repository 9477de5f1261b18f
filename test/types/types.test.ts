import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { node, project, tsc } from "../support/project.ts";

const { exports } = JSON.parse(readFileSync(join(packageRoot, "package.json"), "utf8"));
const entries = Object.keys(exports).map((path) => `keymoji${path.slice(1)}`);
const compilerOptions = { strict: true, target: "ES2022", module: "NodeNext", types: [], noEmit: true };
const settings = { "tsconfig.json": JSON.stringify({ compilerOptions }) };

test("types are inferred for arguments, config, payloads, states, filters and services", () => {
  const inference = readFileSync(new URL("inference.ts", import.meta.url));
  expect(tsc(project({ ...settings, "inference.ts": inference }))).toEqual({ status: 0, output: "" });
});

test("the declarations check in a strict project, and need no other package's but zod's", () => {
  const index = entries.map((entry, n) => `export * as entry${n} from "${entry}";`).join("\n");
  const { status, output } = tsc(project({ ...settings, "index.ts": index }), "--listFiles");
  expect(status, output).toBe(0);
  const files = output.trim().split("\n");
  expect(files.filter((file) => !/\/dist\/types\/|\/zod\/|\/lib\.[\w.]+\.d\.ts$|\/index\.ts$/.test(file))).toEqual([]);
  expect(readFileSync(join(packageRoot, "dist/types/sdk/decorators.d.ts"), "utf8")).toContain("/** Makes a method");
});

test("nothing else of the package can be imported", () => {
  const { output } = node(project({ "a.js": 'import "keymoji/dist/cli.js";' }), "a.js");
  expect(output).toContain("ERR_PACKAGE_PATH_NOT_EXPORTED");
});

test("the built keymoji/runtime loads", () => {
  const script = 'import { createBot } from "keymoji/runtime"; console.log(typeof createBot);';
  expect(node(project({ "a.js": script }), "a.js")).toEqual({ status: 0, output: "function\n" });
});
