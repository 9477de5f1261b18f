import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { ModuleError } from "../../src/loader/types.ts";
import { build, CLASS, META, refusalOf, run } from "./support.ts";

const BASE = { name: "Lunch", description: "Lunch", version: "1.0.0", tags: [] };
const LITERAL = JSON.stringify(BASE);
const withMeta = (fields) =>
  build(`export const Meta = ${JSON.stringify({ ...BASE, ...fields })};\n${CLASS}`, { preview: true });

describe("Meta", () => {
  it.each([
    `export const Meta = ${LITERAL} as const satisfies object;`,
    `export const Meta: Readonly<object> = ${LITERAL};`,
    `const about = ${LITERAL}; export { about as Meta };`,
    'export { Meta } from "./meta.js";',
    'import { Meta } from "./meta"; export { Meta };',
    'import about from "./meta"; export const Meta = about;',
    'export * from "./meta.ts";',
    'export const Meta = { name: `Lunch`, description: "Lu" + "nch", version: "1.0.0", tags: [] as string[] };',
  ])("is read from: %s", async (code) => {
    const other = `${META} export default ${LITERAL}; export * from "./index.ts";`;
    const { meta } = await build({ "index.ts": `${code}\n${CLASS}`, "meta.ts": other });
    expect(meta).toEqual({ ...BASE, dependencies: [], requires: {}, permissions: [] });
  });

  it("has every problem listed with its line and remedy", async () => {
    const code = `import "node:fs";
      export const Meta = {
        name: getName(),
        version: "1.0",
        descripton: "Lunch",
        tags: [
          7],
        ...rest,
      };`;
    expect((await refusalOf(build(code))).split("\n")).toEqual([
      expect.stringContaining("lunch.zip: index.ts:1: no class whose name ends in Module"),
      expect.stringContaining('index.ts:1: cannot import "node:fs"'),
      expect.stringContaining("index.ts:2: Meta.description is missing; write"),
      expect.stringContaining("index.ts:3: Meta.name is not a literal"),
      'lunch.zip: index.ts:4: Meta.version "1.0" is not a semantic version; write "1.0.0"',
      'lunch.zip: index.ts:5: Meta.descripton is not a key of Meta; did you mean "description"?',
      expect.stringContaining("index.ts:7: Meta.tags[0] must be text"),
      expect.stringContaining("index.ts:8: Meta may hold only plain"),
    ]);
  });

  it.each([
    ["", "Meta is not exported; add"],
    [`export const meta = ${LITERAL};`, "rename meta to Meta"],
    ["export const Meta = make();", "not a literal object"],
    [META.replace("[]", `[${"1,".repeat(3000)}]`), "Meta is far too large"],
    [META.replace("tags", 'name: "Other", tags'), "Meta.name is given twice"],
  ])("is refused in: %s", async (code, reason) => {
    expect(await refusalOf(build(code + CLASS))).toContain(reason);
  });

  it("may ask for a later Keymoji, which is then all that is said to be wrong", async () => {
    const meta = JSON.stringify({ ...BASE, keymoji: "99.0.0", permissions: ["teleport"], future: true });
    const refusal = await refusalOf(build(`import "keymoji/future";\nexport const Meta = ${meta};\n${CLASS}`));
    expect(refusal).toMatch(
      /^lunch.zip: index.ts:2: the module needs Keymoji 99.0.0 or later, and this is \d.*module$/,
    );
    expect(await refusalOf(withMeta({ keymoji: "^0.1" }))).toContain('is not a semantic version; write "0.1.0"');
  });

  it("is not looked for among endless copies of a file's exports", async () => {
    const names = Array.from({ length: 1000 }, (_, n) => `export const a${n} = 1;`).join("");
    const files = { "index.ts": META + CLASS + 'export * from "./a.ts";'.repeat(250), "a.ts": names };
    expect(await refusalOf(build(files))).toContain('index.ts:1: "export *" passes on too many names');
  });

  it.each(["Обед", "दोपहर का भोजन", "2048", "my_lunch-2"])("may be named %s", async (name) => {
    expect((await withMeta({ name })).meta.name).toBe(name);
  });

  it.each([
    ...["", " a", "a ", "../a", "a.b", "CON", "__proto__", "\u3164", "a".repeat(65)].map((name) => ({ name })),
    ...["v1.0.0", "1.0.0 ", 1].map((version) => ({ version })),
    ...["a@git+https://example.org/a", "a@file:..", "user/repo", "a@npm:b", "a@latest", "a.tgz", "-a"].map((spec) => ({
      dependencies: [spec],
    })),
    ...[
      "admin",
      "net:",
      "net:setting:",
      "net:a.*.org",
      "net:a.org:0",
      "net:a.org/x",
      "net:0x7f.1",
      "net:*.192.0.2.1",
    ].map((permission) => ({ permissions: [permission] })),
    { requires: { Units: "new" } },
    { requires: { "../a": "^1" } },
    { requires: ["Units"] },
  ])("refuses %j", async (fields) => {
    expect(await refusalOf(withMeta(fields))).toMatch(new RegExp(`index.ts:1: Meta.${Object.keys(fields)[0]}.*; `));
  });

  it("spells permissions in one way", async () => {
    const hosts = [
      "API.Example.org",
      "*.example.org:8443",
      "192.0.2.1",
      "2001:DB8:0::1",
      "[2001:db8::1]:80",
      "ü.example",
    ];
    const { meta } = await withMeta({ permissions: ["webhook", "webhook", ...hosts.map((host) => `net:${host}`)] });
    expect(meta.permissions).toEqual([
      "webhook",
      "net:api.example.org",
      "net:*.example.org:8443",
      "net:192.0.2.1",
      "net:[2001:db8::1]",
      "net:[2001:db8::1]:80",
      "net:xn--tda.example",
    ]);
  });

  it("reads any valid Meta as it was written", async () => {
    const words = fc.string({ unit: "grapheme", minLength: 1 }).filter((text) => text === text.trim());
    const fields = fc.record({
      description: words,
      author: words,
      tags: fc.uniqueArray(words, { maxLength: 3 }),
      version: fc.tuple(fc.nat(), fc.nat(), fc.nat()).map((parts) => parts.join(".")),
      dependencies: fc.subarray(["ms", "ms@^2", "@scope/a@>=1 <3"]),
      requires: fc.constantFrom({}, { Units: "^1.0.0" }),
    });
    const property = fc.asyncProperty(fields, async (some) => {
      expect((await withMeta(some)).meta).toMatchObject({ ...some });
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });

  it("gives a valid Meta or a located problem for any value", async () => {
    const key = fc.constantFrom(...Object.keys(BASE), "author", "requires", "permissions", "dependencies", "other");
    const property = fc.asyncProperty(key, fc.jsonValue(), async (key, value) => {
      const result = await withMeta({ [key]: value }).catch((error) => error);
      if (result instanceof ModuleError) expect(result.message).toContain(`index.ts:1: Meta.${key}`);
      else expect(result.meta).toHaveProperty(key);
    });
    await fc.assert(property, { seed: 1, numRuns: 80 });
  });
});

describe("the module's class", () => {
  const BODY = "{ value = 7; }";
  it.each([
    [`export class AModule ${BODY}`, "index.ts"],
    [`export default class AModule ${BODY}`, "index.ts"],
    [`class AModule ${BODY}; export { AModule }; export default AModule;`, "index.ts"],
    [`export const AModule = class ${BODY}; export class Helper {}`, "index.ts"],
    ['export * from "./lib";', "lib/index.ts"],
    ['export { BModule as default } from "./lib";', "lib/index.ts"],
    [`export type { BModule } from "./lib"; export class AModule ${BODY}`, "index.ts"],
  ])("is found and launched in: %s", async (code, file) => {
    const bundle = await build({ "index.ts": `${META}\n${code}`, "lib/index.ts": `\nexport class BModule ${BODY}` });
    expect(bundle.classAt).toEqual({ file, line: 2 });
    expect(await run(bundle)).toBe(7);
  });

  it.each([
    [
      "export class Lunch {}",
      "index.ts:2: no class whose name ends in Module is exported; rename Lunch to LunchModule",
    ],
    [`${CLASS}\nexport class BModule {}`, "index.ts:3: LunchModule and BModule are both exported"],
  ])("is refused in: %s", async (code, reason) => {
    expect(await refusalOf(build(`${META}\n${code}`))).toContain(reason);
  });
});
