import { gzipSync } from "node:zlib";
import fc from "fast-check";
import iconv from "iconv-lite";
import { describe, expect, it } from "vitest";
import { sourceFromBytes } from "../../src/loader/source.ts";
import { ModuleError } from "../../src/loader/types.ts";
import { makeZip, unicodePathField } from "../support/zip.ts";
import { limits, refusalOf } from "./support.ts";

const read = (bytes, name = "lunch.zip") => sourceFromBytes(name, bytes, limits);
const textsOf = ({ files }) => Object.fromEntries([...files].map(([name, bytes]) => [name, `${Buffer.from(bytes)}`]));

const FILES = { "index.ts": 'import "./lib/мой";', "lib/мой.ts": "export {};" };
const shaped = (shape) => Object.entries(FILES).map(([name, content]) => ({ content, ...shape(name) }));
const oem = (name) => iconv.encode(name, "cp866");
const INDEX = { name: "index.ts", content: "export {};" };

describe("zips as people make them", () => {
  it.each(
    Object.entries({
      "no enclosing folder": makeZip(FILES),
      "two enclosing folders and a note": makeZip([
        ...shaped((name) => ({ name: `a/b/${name}` })),
        { name: "a/x.txt" },
      ]),
      Finder: makeZip([
        { name: "lunch/", mode: 0o40755, method: 0 },
        ...shaped((name) => ({ name: Buffer.from(`lunch/${name}`.normalize("NFD")), streamed: true, mode: 0o100644 })),
        ...["__MACOSX/lunch/._index.ts", "lunch/.DS_Store", "lunch/Icon\r"].map((name) => ({ name })),
      ]),
      Explorer: makeZip([...shaped((name) => ({ name: oem(`Обед/${name}`) })), { name: oem("Обед/Thumbs.db") }]),
      PowerShell: makeZip([
        { name: "lunch\\" },
        ...shaped((name) => ({ name: `lunch/${name}`.replaceAll("/", "\\") })),
      ]),
      "7-Zip": makeZip(shaped((name) => ({ name: oem(name), extra: unicodePathField(oem(name), name) }))),
      bsdtar: makeZip([{ name: "./" }, ...shaped((name) => ({ name: `./${name}` }))]),
      "a forge": makeZip(
        shaped((name) => ({ name: `lunch-main/${name}`, method: 0 })),
        "a".repeat(40),
      ),
      ".git and node_modules": makeZip([
        ...shaped((name) => ({ name })),
        { name: ".git/HEAD" },
        { name: "node_modules/.bin/tsc", mode: 0o120777 },
        ...Array.from({ length: 2500 }, (_, n) => ({ name: `node_modules/p${n}/index.js`, method: 0 })),
      ]),
    }),
  )("reads alike: %s", async (_, zip) => {
    const source = await read(zip, "LUNCH.ZIP");
    expect(source.entry).toBe("index.ts");
    expect(textsOf(source)).toEqual(FILES);
  });

  it.each([
    ["cp437", "menü"],
    ["cp850", "ação"],
    ["cp932", "表示"],
    ["cp936", "菜单"],
  ])("finds that names are in %s from the imports", async (codePage, word) => {
    const zip = makeZip([
      { name: "index.ts", content: `import "./${word}"` },
      { name: iconv.encode(`${word}.ts`, codePage) },
    ]);
    expect([...(await read(zip)).files.keys()]).toEqual(["index.ts", `${word}.ts`]);
  });

  it.each([
    [{ "Lunch/INDEX.TS": "", "Lunch/lib/index.ts": "" }, "INDEX.TS"],
    [{ "lunch.js": "", "README.md": "" }, "lunch.js"],
    [{ "repo/build.js": "", "repo/src/index.ts": "" }, "index.ts"],
  ])("finds the entry of %j", async (files, entry) => {
    expect((await read(makeZip(files))).entry).toBe(entry);
  });
});

describe("refusals", () => {
  const zeros = Buffer.alloc(2 ** 20);
  it.each([
    [{ name: "../evil.ts" }, '"../evil.ts" leaves'],
    [{ name: "a\\..\\..\\evil.ts" }, "leaves"],
    [{ name: "node_modules/../../evil.ts" }, "leaves"],
    [{ name: "/evil.ts" }, "leaves"],
    [{ name: "C:evil.ts" }, "leaves"],
    [{ name: Buffer.from("a.ts"), extra: unicodePathField(Buffer.from("a.ts"), "../a.ts") }, "leaves"],
    [{ name: "a\0.ts" }, "cannot be the name"],
    [{ name: "link.ts", mode: 0o120777 }, '"link.ts" is a link'],
    [{ name: "index.ts" }, "duplicate"],
    [{ name: "./INDEX.ts" }, "duplicate"],
    [{ name: "index.ts/a.ts" }, "duplicate"],
    [{ name: "index.js" }, 'two entry points, "index.ts" and "index.js"'],
    [{ name: "big", claimedSize: 2 ** 31 }, "50 MiB (limits.unpacked)"],
    [{ name: "big", content: zeros, claimedSize: 10 }, '"big" has a false size'],
    [{ name: "small", content: "a", claimedSize: 10 }, '"small" has a false size'],
    [{ name: "a.ts", content: "a", claimedCrc: 1 }, '"a.ts" is damaged'],
    [{ name: "a.ts", flags: 1 }, "is encrypted"],
    [{ name: "a.ts", flags: 0x41 }, "is encrypted"],
    [{ name: "a.ts", method: 14 }, "with Deflate"],
  ])("refuses entry %#", async (entry, reason) => {
    expect(await refusalOf(read(makeZip([INDEX, entry])))).toContain(reason);
  });

  it.each([
    ["a.zip", makeZip(FILES).subarray(0, 100), "cut off"],
    ["a.zip", makeZip({ "a/index.ts": "", "b/c/index.ts": "" }), "two entry points"],
    ["a.zip", makeZip({ "main.ts": "", "lib/index.ts": "" }), "no index.ts"],
    ["a.zip", makeZip({}), "no index.ts"],
    ["a.zip", makeZip({ "b.zip": "" }), "another zip"],
    ["a.zip", makeZip({ "bot/__init__.py": "" }), "Python module"],
    ["a.zip", makeZip({ "maubot.yaml": "", "bot.py": "" }), "maubot"],
    ["a.zip", makeZip(Array.from({ length: 2001 }, (_, n) => ({ name: `${n}`, method: 0 }))), "limits.entries"],
    ["a.zip", Buffer.alloc(limits.upload + 1), "10 MiB (limits.upload)"],
    ["a.zip", Buffer.from("Rar!\x1a\x07\x00"), "RAR"],
    ["a.zip", Buffer.alloc(0), "is empty"],
    ["a.tar.gz", gzipSync("a"), ".tar.gz"],
    ["a.mbp", makeZip(FILES), "maubot"],
    ["a.py", Buffer.from("import os"), "Python module"],
    ["a.ts", Buffer.from("<!DOCTYPE html>"), "web page"],
    ["a.pdf", Buffer.from("%PDF"), "not a module"],
  ])("says what is wrong with upload %#, %s", async (name, bytes, reason) => {
    expect(await refusalOf(read(bytes, name))).toContain(reason);
  });
});

describe("any zip", () => {
  const readOrRefuse = (bytes) =>
    read(bytes).catch((error) => {
      if (!(error instanceof ModuleError)) throw error;
    });

  it("gives back the files that were packed", async () => {
    const files = fc.dictionary(fc.stringMatching(/^(?:[a-zя]{1,5}\/){0,2}[a-zé]{1,5}\.txt$/), fc.string());
    const property = fc.asyncProperty(
      files,
      fc.constantFrom("", "a/", "a/b/"),
      fc.boolean(),
      async (some, root, streamed) => {
        const all = { ...some, "index.ts": "" };
        const zip = makeZip(Object.entries(all).map(([name, content]) => ({ name: root + name, content, streamed })));
        expect(textsOf(await read(zip))).toEqual(all);
      },
    );
    await fc.assert(property, { seed: 1 });
  });

  it("never yields a path that leaves the folder", async () => {
    const name = fc.string({ unit: fc.constantFrom("..", ".", "/", "\\", "a", "C:", " "), maxLength: 6 });
    const property = fc.asyncProperty(name, async (name) => {
      const source = await readOrRefuse(makeZip([INDEX, { name }]));
      for (const path of source?.files.keys() ?? []) expect(path).not.toMatch(/(?:^|\/)\.{0,2}(?:\/|$)|\\/);
    });
    await fc.assert(property, { seed: 1, numRuns: 500 });
  });

  it("is refused or yields unharmed contents when bytes are changed", async () => {
    const zip = makeZip(FILES);
    const changes = fc.array(fc.tuple(fc.nat(zip.length - 1), fc.nat(255)), { minLength: 1, maxLength: 4 });
    const property = fc.asyncProperty(changes, async (changes) => {
      const damaged = Buffer.from(zip);
      for (const [at, byte] of changes) damaged[at] = byte;
      const source = await readOrRefuse(damaged);
      if (source) expect(Object.values(FILES)).toEqual(expect.arrayContaining(Object.values(textsOf(source))));
    });
    await fc.assert(property, { seed: 1, numRuns: 1000 });
  });
});
