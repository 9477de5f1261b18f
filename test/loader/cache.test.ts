import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { builtinPaths } from "../../src/loader/builtins.ts";
import { buildBundle, pruneCache } from "../../src/loader/bundle.ts";
import { readSource } from "../../src/loader/source.ts";
import { build, CLASS, folderWith, limits, META, sdkDir, sourceOf } from "./support.ts";

const CODE = META + CLASS;

describe("the bundle cache", () => {
  it("serves a known module without esbuild or the parser", async () => {
    const cacheDir = folderWith();
    const built = await build(CODE, { cacheDir });
    for (const name of ["esbuild", "@babel/parser"]) {
      vi.doMock(name, () => Promise.reject(new Error(`${name} was loaded`)));
      onTestFinished(() => vi.doUnmock(name));
    }
    vi.resetModules();
    const { buildBundle } = await import("../../src/loader/bundle.ts");
    const renamed = { ...sourceOf(CODE), label: "renamed.zip" };
    expect(await buildBundle(renamed, { cacheDir, sdkDir })).toEqual({ ...built, label: "renamed.zip" });
    await expect(buildBundle(sourceOf(`${CODE};`), { cacheDir, sdkDir })).rejects.toThrow();
  });

  it("comes with the built-in modules in it", async () => {
    const compiler = { compile: () => Promise.reject(new Error("compiled")) };
    const paths = await builtinPaths();
    expect(paths.length).toBeGreaterThan(0);
    for (const path of paths) {
      const source = await readSource(path, limits);
      expect((await buildBundle(source, { builtin: true, compiler })).code).toContain("__keymoji");
      await expect(buildBundle(source, { compiler })).rejects.toThrow("compiled");
    }
  });

  it("builds again when the SDK has changed", async () => {
    const [cacheDir, changed] = [folderWith(), folderWith()];
    cpSync(sdkDir, changed, { recursive: true });
    writeFileSync(join(changed, "launch.ts"), 'export function launch() { throw "newer"; }');
    await build(CODE, { cacheDir });
    expect((await build(CODE, { cacheDir, sdkDir: changed })).code).toContain("newer");
  });

  it("replaces a damaged file", async () => {
    const cacheDir = folderWith();
    const built = await build(CODE, { cacheDir });
    const path = join(cacheDir, readdirSync(cacheDir)[0]);
    const sound = readFileSync(path, "utf8");
    for (const damaged of ["", sound.slice(0, 200), sound.replace("Lunch", "Munch")]) {
      writeFileSync(path, damaged);
      expect(await build(CODE, { cacheDir })).toEqual(built);
      expect(readFileSync(path, "utf8")).toBe(sound);
    }
  });

  it("builds though nothing can be written", async () => {
    const cacheDir = join(folderWith({ file: "" }), "file", "cache");
    expect((await build(CODE, { cacheDir })).meta.name).toBe("Lunch");
  });

  it("prunes its own files, except for the modules in use", async () => {
    const cacheDir = folderWith({ "notes.txt": "" });
    const kept = await build(CODE, { cacheDir });
    const before = readdirSync(cacheDir);
    await build(`${CODE};`, { cacheDir });
    expect(readdirSync(cacheDir)).toHaveLength(3);
    await pruneCache(cacheDir, [kept], sdkDir);
    expect(readdirSync(cacheDir)).toEqual(before);
  });
});
