import { describe, expect, it } from "vitest";
import { locate, mapStack } from "../../src/loader/trace.ts";
import { build, META, run } from "./support.ts";

describe("stack traces from QuickJS", () => {
  it("name the author's files and lines, and nothing else", async () => {
    const bundle = await build({
      "index.ts": `import { check } from "./моя папка/check #1"; ${META}
        export class AModule {
          async order() {
            await 1;
            check("a");
          }
        }`,
      "моя папка/check #1.ts": `import {
        z } from "zod";
        export function check(value: unknown) {
          z.string().refine(() => value.a.b).parse(value);
        }`,
    });
    const { stack } = await run(bundle, "main.order()");
    expect(mapStack(bundle, `TypeError: no b\n${stack}`).split("\n")).toEqual([
      "TypeError: no b",
      "    at моя папка/check #1.ts:4",
      "    at check (моя папка/check #1.ts:4)",
      "    at index.ts:5",
    ]);
  });

  it.each([3, 6, 10])("lead to the decorator on line %i", async (line) => {
    const help = (at) => (at === line ? "" : "Helps");
    const bundle = await build(`import { loader } from "keymoji"; ${META}
      export class AModule extends loader.Module {
        @loader.command({ help: "${help(3)}" })
        async first() {}

        @loader.command({
          help: "${help(6)}",
        })
        async second() {}
        @loader.command({ help: "${help(10)} ".trim(), usage: "🍜 обед" })
        async third() {}
      }`);
    expect(locate(bundle, (await run(bundle)).stack)).toEqual({ file: "index.ts", line });
  });

  it("give no place when they never touch the author's files", async () => {
    const bundle = await build(`${META} export class AModule {}`);
    const stack = "    at f (native)\n    at g (module.js:0:0)\n    at module.js:1:1\n    at h (module.js:99999:1)";
    expect(locate(bundle, stack)).toBeUndefined();
    expect(mapStack(bundle, stack)).toBe("");
  });
});
