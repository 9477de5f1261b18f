import { expect, test } from "vitest";
import { layerProblems, layersIn } from "../../scripts/layers.js";

const LAYERS = layersIn("## Layers\n\n| Folder |\n| --- |\n| `bot/` |\n| `db/` |\n| `sdk/` |\n\n## More\n\n| `x/` |");
const problemsOf = (files) => layerProblems(new Map(Object.entries(files)), LAYERS);

test("imports that point down pass", () => {
  expect(problemsOf({ "src/bot/a.ts": 'import { b } from "../db/b.ts";', "src/db/b.ts": "" })).toEqual([]);
});

test.each([
  'import { a } from "../bot/a.ts";',
  'import type {\n  A,\n} from "../bot/a.ts";',
  'export * from "../bot/a.ts";',
  'import "../bot/a.ts";',
  'const { a } = await import("../bot/a.ts");',
])("an import that points up fails: %s", (text) => {
  expect(problemsOf({ "src/db/b.ts": text })).toEqual(["src/db/b.ts imports src/bot/a.ts: bot/ is above db/"]);
});

test("a cycle through types fails", () => {
  expect(
    problemsOf({ "src/db/a.ts": 'import type { B } from "./b.ts";', "src/db/b.ts": 'import { a } from "./a.ts";' }),
  ).toEqual(["These files import each other: src/db/a.ts → src/db/b.ts → src/db/a.ts"]);
});

test("a folder that the table lacks fails, and so does sandboxed code that reaches for the host", () => {
  expect(
    problemsOf({
      "src/x/a.ts": "",
      "src/sdk/a.ts": 'import { join } from "node:path";',
      "modules/a.ts": 'import { a } from "../src/sdk/a.ts";',
    }),
  ).toEqual([
    "src/x is not in the table of layers",
    "src/sdk/a.ts imports node:path: the SDK runs in the sandbox, and has nothing of the host's",
    "modules/a.ts imports src/sdk/a.ts: modules use only the public SDK",
  ]);
});
