import { appendFileSync, existsSync, readdirSync, readFileSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { configSchema } from "../../src/config/schema.ts";
import { readSource } from "../../src/loader/source.ts";
import { GUEST, startBot } from "../../src/testing/index.ts";
import { moduleSource, scratch, writeFiles } from "../support/bot.ts";
import { nodeTest, tsc } from "../support/project.ts";
import { runProgram } from "./program.ts";

const filesIn = async (zip) => [...(await readSource(zip, configSchema.parse({}).limits)).files.keys()].sort();

test("a module goes from `keymoji new` through its test, the type checker and pack to an installation", async () => {
  const cwd = scratch();
  const folder = join(cwd, "tea-time");
  expect(await runProgram(cwd, ["new", "tea-time"])).toMatchObject({ status: 0 });
  const { devDependencies } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  expect(devDependencies.keymoji).toBe(`file:${packageRoot}`);
  expect(nodeTest(folder)).toEqual({ status: 0, output: expect.stringContaining("# pass 1\n") });
  expect(tsc(folder)).toEqual({ status: 0, output: "" });
  expect(await runProgram(cwd, ["pack", "tea-time"])).toMatchObject({ status: 0 });
  expect(await filesIn(join(cwd, "tea-time.zip"))).toEqual(["index.ts"]);

  const bot = await startBot();
  onTestFinished(() => bot.close());
  await bot.sendFile({ name: "tea-time.zip", data: readFileSync(join(cwd, "tea-time.zip")) });
  expect((await bot.send(".install", { replyTo: bot.lastSent })).join()).toContain("TeaTime");
  await bot.press("✅");
  expect(await bot.send(".teatime", { as: GUEST })).toEqual(["Hello, world!"]);
}, 60_000);

test("new overwrites nothing, and leaves nothing for a name that is taken", async () => {
  const cwd = scratch({ "mine/index.ts": "mine" });
  const [existing, builtin] = await Promise.all(["mine", "ping"].map((name) => runProgram(cwd, ["new", name])));
  expect(existing).toMatchObject({ status: 1, stderr: expect.stringContaining("already exists") });
  expect(builtin).toMatchObject({ status: 1, stderr: expect.stringContaining("built-in module") });
  expect(readdirSync(cwd, { recursive: true })).toEqual(["mine", join("mine", "index.ts")]);
  expect(readFileSync(join(cwd, "mine", "index.ts"), "utf8")).toBe("mine");
});

test("pack gives the same bytes each time, without tests, tooling or secrets, and keeps a zip that works", async () => {
  const kept = { "README.md": "A", "data/a.json": "{}", "index.ts": moduleSource("A", "") };
  const left = {
    ".env": "KEY=1",
    "a.test.ts": "",
    "test/fixture.ts": "",
    "tsconfig.json": "{}",
    "vitest.config.ts": "",
  };
  const folder = join(scratch(), "a");
  const zip = join(folder, "a.zip");
  writeFiles(folder, { ...kept, ...left });
  await runProgram(folder, ["pack"]);
  const first = readFileSync(zip);
  expect(await filesIn(zip)).toEqual(Object.keys(kept));
  utimesSync(join(folder, "index.ts"), 1, 1);
  expect(await runProgram(folder, ["pack", "."])).toMatchObject({ status: 0 });
  expect(readFileSync(zip)).toEqual(first);

  appendFileSync(join(folder, "index.ts"), '\nimport "./test/fixture.ts";');
  const refused = await runProgram(folder, ["pack"]);
  expect(refused).toMatchObject({ status: 1, stderr: expect.stringMatching(/fixture\.ts.*\na\.zip was not written/) });
  expect(readFileSync(zip)).toEqual(first);
  expect(existsSync(join(folder, "test", "fixture.ts"))).toBe(true);
});
