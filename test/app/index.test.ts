import { createHash } from "node:crypto";
import { readdirSync, readFileSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { configSchema } from "../../src/config/schema.ts";
import { readSource } from "../../src/loader/source.ts";
import { moduleSource, scratch, writeFiles } from "../support/bot.ts";
import { makeZip } from "../support/zip.ts";
import { runProgram } from "./program.ts";

const lunch = (version, top = "") => moduleSource("Lunch", "", { meta: { version, permissions: ["moderate"] }, top });
const files = {
  "lunch/index.ts": lunch("1.10.0"),
  "lunch/.env": "KEY=1",
  "first.zip": makeZip({ "index.ts": lunch("1.2.0") }),
  "z.ts": moduleSource("Dice", ""),
  "index.html": "<html>",
};
const contents = (dir) =>
  Object.fromEntries(
    readdirSync(dir).flatMap((name) => (name.includes(".") ? [[name, readFileSync(join(dir, name))]] : [])),
  );

describe("keymoji index", () => {
  it("lists files, zips and packed folders, the same on every run", async () => {
    const [dir, copy] = [scratch(files), scratch(files)];
    expect(await runProgram(dir, ["index"])).toMatchObject({ status: 0, stderr: "" });
    const written = contents(dir);
    const { format, modules } = JSON.parse(written["index.json"]);
    expect([format, ...modules.map(({ file }) => file)]).toEqual([1, "z.ts", "Lunch-1.10.0.zip", "first.zip"]);
    const zip = written["Lunch-1.10.0.zip"];
    const sha256 = createHash("sha256").update(zip).digest("hex");
    expect(modules[1]).toMatchObject({ name: "Lunch", permissions: ["moderate"], size: zip.length, sha256 });
    const packed = await readSource(join(dir, "Lunch-1.10.0.zip"), configSchema.parse({}).limits);
    expect([...packed.files.keys()]).toEqual(["index.ts"]);

    utimesSync(join(copy, "lunch/index.ts"), 1e9, 1e9);
    for (const target of [dir, copy]) {
      expect((await runProgram(dir, ["index", target])).status).toBe(0);
      expect(contents(target)).toEqual(written);
    }
  });

  it("packs a changed folder again, and keeps its earlier versions", async () => {
    const dir = scratch();
    for (const source of [lunch("1.0.0"), lunch("1.1.0"), lunch("1.1.0", "// mended")]) {
      writeFiles(dir, { "lunch/index.ts": source });
      expect((await runProgram(dir, ["index"])).status).toBe(0);
    }
    expect(JSON.parse(contents(dir)["index.json"]).modules.map(({ version }) => version)).toEqual(["1.1.0", "1.0.0"]);
    const packed = await readSource(join(dir, "Lunch-1.1.0.zip"), configSchema.parse({}).limits);
    expect(Buffer.from(packed.files.get("index.ts")).toString()).toContain("// mended");
  });

  it("names every broken module and clash, and changes nothing", async () => {
    const handmade = makeZip({ "lunch/index.ts": lunch("1.10.0", "// other") });
    const dir = scratch({ ...files, "index.json": "old", "bad.ts": lunch("1.0"), "Lunch-1.10.0.zip": handmade });
    const before = contents(dir);
    const { status, stderr } = await runProgram(dir, ["index"]);
    expect(status).toBe(1);
    expect(stderr).toMatch(/^bad\.ts:3: .*\n.*are both Lunch 1\.10\.0.*\nindex\.json was not written/);
    expect(contents(dir)).toEqual(before);
  });

  it("refuses a folder that is not there", async () => {
    const { status, stderr } = await runProgram(scratch(), ["index", "nowhere"]);
    expect([status, stderr]).toEqual([1, expect.stringContaining("nowhere is not a folder")]);
  });
});
