import { symlinkSync } from "node:fs";
import { basename, join } from "node:path";
import { describe, expect, it } from "vitest";
import { listModules, readSource, sourceFromBytes } from "../../src/loader/source.ts";
import { makeZip } from "../support/zip.ts";
import { folderWith, limits, refusalOf } from "./support.ts";

describe("readSource", () => {
  it("reads a file, a folder and a zip", async () => {
    const files = {
      "index.js": "a",
      "lib/b.js": "b",
      "node_modules/c/index.js": "c",
      ".git/HEAD": "",
      "._index.js": "",
    };
    const others = folderWith({ "One.TS": "a", "two.Zip": makeZip(files) });
    expect(await readSource(join(others, "One.TS"), limits)).toMatchObject({ label: "One.TS", entry: "One.TS" });
    const folder = await readSource(folderWith(files), limits);
    expect([...folder.files.keys()]).toEqual(["index.js", "lib/b.js"]);
    expect((await readSource(join(others, "two.Zip"), limits)).files).toEqual(folder.files);
  });

  it("follows no link inside a folder", async () => {
    const folder = folderWith({ "lunch/index.ts": "", "secret.txt": "secret" });
    symlinkSync(join(folder, "secret.txt"), join(folder, "lunch/.#index.ts"));
    expect([...(await readSource(join(folder, "lunch"), limits)).files.keys()]).toEqual(["index.ts"]);
    symlinkSync(folder, join(folder, "lunch/up"));
    expect(await refusalOf(readSource(join(folder, "lunch"), limits))).toContain('lunch: "up" is a link');
  });

  it("holds a folder to the limits", async () => {
    const folder = folderWith({ "index.ts": "12345", "b.ts": "12345" });
    expect(await refusalOf(readSource(folder, { ...limits, entries: 1 }))).toContain("limits.entries");
    expect(await refusalOf(readSource(folder, { ...limits, unpacked: 9 }))).toContain("limits.unpacked");
  });

  it("says that a path does not exist", async () => {
    expect(await refusalOf(readSource(join(folderWith(), "gone.ts"), limits))).toContain("gone.ts: does not exist");
  });

  it("keeps only the last part of an upload's name", async () => {
    expect((await sourceFromBytes("../..\\lunch.ts", Buffer.from("a"), limits)).entry).toBe("lunch.ts");
  });
});

describe("listModules", () => {
  it("lists candidates alphabetically, wrong formats included", async () => {
    const names = [
      "b.ts",
      "C.py",
      "a/index.ts",
      "d.rar",
      ".x.ts",
      "README.md",
      "e.d.ts",
      "b.test.ts",
      "node_modules/x",
    ];
    const found = await listModules(folderWith(Object.fromEntries(names.map((name) => [name, ""]))));
    expect(found.map((path) => basename(path))).toEqual(["a", "b.ts", "C.py", "d.rar"]);
  });

  it("finds nothing in a missing folder", async () => {
    expect(await listModules(join(folderWith(), "gone"))).toEqual([]);
  });
});
