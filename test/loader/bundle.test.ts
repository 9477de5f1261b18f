import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { describe, expect, it } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { stopBundler } from "../../src/loader/esbuild.ts";
import { build, CLASS, folderWith, META, refusalOf, run } from "./support.ts";

const moduleOf = (imports, value = "1") => `${imports}\n${META}\nexport class AModule { value = ${value}; }`;

describe("building", () => {
  it("joins a package's code, JSON and text", async () => {
    const imports = `import { a } from "./lib/a.js"; import b from "./LIB"; import c from "./c.json" with { type: "json" };
      import d from "./d.txt";`;
    const bundle = await build({
      "index.ts": moduleOf(imports, '[a, b, c.c, d, import("./lib/a") instanceof Promise]'),
      "lib/a.ts": Buffer.from('\uFEFFexport const a: string = "я";\r\n', "utf16le"),
      "lib/index.js": 'import { c } from "../c"; export default c + 1;',
      "c.json": '{ "c": 1 }',
      "d.txt": "text\r\n",
      "unused.ts": "not even code",
    });
    expect(await run(bundle)).toEqual(["я", 2, 1, "text\n", true]);
  });

  it("starts the SDK before the module", async () => {
    expect(await run(await build(moduleOf("const ready = sdkReady;", "ready")))).toBe(true);
  });

  it("adds only the globals that are used", async () => {
    expect(await run(await build(moduleOf("", 'btoa("a")')))).toBe("injected btoa of a");
    expect((await build(moduleOf(""))).code).not.toContain("injected");
  });

  it("lowers every kind of await", async () => {
    const code = "async function* all() { yield 7; } async function first() { for await (const n of all()) return n; }";
    const bundle = await build(moduleOf(code, "first()"));
    expect(bundle.code).not.toMatch(/\basync function|\bawait /);
    expect(await run(bundle)).toBe(7);
  });

  it("shakes zod alike however it is imported, and keeps its English", async () => {
    const use = "z.number().safeParse('a').error.issues[0].message";
    const sizes = [];
    for (const clause of ["* as z", "{ z }", "z", "{ type ZodType, z }", "{ default as z }"]) {
      const bundle = await build({ "index.ts": moduleOf(`import ${clause} from "zod";`, use) });
      expect(await run(bundle)).toBe("Invalid input: expected number, received string");
      sizes.push(bundle.code.length);
    }
    sizes.push((await build({ "index.js": moduleOf('import { z } from "zod";', use) })).code.length);
    const whole = await build(moduleOf('import { z } from "zod";', "z"));
    expect(Math.max(...sizes) - Math.min(...sizes)).toBeLessThan(200);
    expect(sizes[0]).toBeLessThan(whole.code.length * 0.7);
    expect(whole.code).not.toContain("Ung");
  });

  it.each(["zod/v4", "zod/mini"])("offers %s", async (name) => {
    expect(await run(await build(moduleOf(`import { z } from "${name}";`, 'z.string().parse("a")')))).toBe("a");
  });

  it("names no folder of this machine", async () => {
    const { code, sourceMap } = await build(moduleOf("", '[import("keymoji"), import("zod")]'));
    expect(code + sourceMap).not.toContain(`${packageRoot.slice(1)}/`);
    expect(JSON.parse(sourceMap).sources.filter(Boolean)).toEqual(["index.ts"]);
  });

  it("gives keymoji/admin to built-in modules alone", async () => {
    const code = moduleOf('import { admin } from "keymoji/admin";', "admin");
    const cacheDir = folderWith();
    expect(await run(await build(code, { builtin: true, cacheDir }))).toBe("admin powers");
    expect(await refusalOf(build(code, { cacheDir }))).toContain("only built-in modules");
  });

  it("finishes a build under way when stopped, and starts again", async () => {
    const [before] = await Promise.all([build(moduleOf("")), stopBundler()]);
    await stopBundler();
    expect(await build(moduleOf(""))).toEqual(before);
  });
});

describe("problems", () => {
  it.each([
    ['import "../outside.ts";', "outside the module"],
    ['import "./a/../../outside.ts";', "outside the module"],
    ['import "/outside.ts";', "absolute paths"],
    ['import "data:text/javascript,1";', "URLs"],
    ['import "fs";', "Node's built-ins"],
    ['try { require("node:fs"); } catch {}', "Node's built-ins"],
    ['import "yaml";', "the only packages"],
    ['import "zod/../yaml";', "the only packages"],
    ['import "menu";', 'write "./menu"'],
    ['import "./menus";', 'did you mean "menu.ts"?'],
    ['import a from "./menu.ts" with { type: "text" }; a();', "attributes"],
    // biome-ignore lint/suspicious/noTemplateCurlyInString: this is the module's own template
    ["import(`../${name}.yaml`);", "cannot be computed"],
    ['require("./" + name);', "cannot be computed"],
    ['(require as any)("./none/" + name);', "cannot be computed"],
    ['(0, true ? require! : 0)("./none/" + name);', "cannot be computed"],
    ['import { loder } from "keymoji"; loder();', '"keymoji" does not export "loder"; did you mean "loader"?'],
    ['import { a } from "./menu"; a();', '"menu.ts" does not export "a"'],
    ["await 1;", "move it into onLoad"],
    ["fetch(import.meta.url);", "import.meta"],
    ["const = 1;", "syntax error"],
    ["let a; let a;", "already been declared"],
  ])("gives the line and remedy for: %s", async (code, reason) => {
    const message = await refusalOf(build({ "index.ts": moduleOf(`\n${code}`), "menu.ts": "export {};" }));
    expect(message).toMatch(/^lunch\.zip: index\.ts:2: [^\n]*$/);
    expect(message).toContain(reason);
  });

  it("places a problem in the file that has it", async () => {
    const files = { "index.ts": moduleOf('import "./a"; import "./b.json";'), "a.ts": "\n(", "b.json": "{\n\n,}" };
    expect(await refusalOf(build(files))).toMatch(/^lunch.zip: a.ts:2: syntax error.*\nlunch.zip: b.json:3: .*$/);
  });

  it("takes no source map or settings from the disk or the package", async () => {
    const map = JSON.stringify({ version: 3, sources: ["a"], names: ["from the disk"], mappings: "AAAAA;AACAA;AACAA" });
    const url = pathToFileURL(join(folderWith({ "a.map": map }), "a.map"));
    const bundle = await build({
      "index.ts": `${moduleOf("", '"//# sourceMappingURL=a"')}\n//# sourceMappingURL=${url}`,
      "tsconfig.json": '{ "extends": "../missing.json" }',
      "package.json": "{",
    });
    expect(bundle.sourceMap).not.toContain("from the disk");
    expect(JSON.parse(bundle.sourceMap).sources).toContain("index.ts");
    expect(await run(bundle)).toBe("//# sourceMappingURL=a");
  });

  it.each([
    ["brackets", { "index.ts": "[".repeat(100_000) }, "nested too deeply"],
    ["a chain", { "index.ts": moduleOf(`a${".a".repeat(100_000)};`) }, "nested too deeply"],
    ["backtracking", { "index.ts": `${"<T>(a = ".repeat(40)}1${")".repeat(40)}` }, "nested too deeply"],
    ["JSON", { "index.ts": moduleOf('import "./a.json";'), "a.json": "[".repeat(1e6) }, "nested too deeply"],
    ["size", { "index.ts": `${META}${CLASS}${";".repeat(3e6)}` }, "larger than 2 MiB"],
    ["a picture", { "index.ts": moduleOf('import "./a.png";'), "a.png": "\x89PNG\r\n\x1a\n\0\0\0\r" }, "not text"],
    ["many problems", { "index.ts": moduleOf('import "a";\n'.repeat(30).replace(/a/g, (_, n) => n)) }, "more problems"],
  ])("survives hostile source: %s", async (_, files, reason) => {
    expect(await refusalOf(build(files))).toContain(reason);
  });
});
