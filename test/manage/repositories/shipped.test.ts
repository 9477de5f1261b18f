import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import semver from "semver";
import { expect, test } from "vitest";
import { packageRoot } from "../../../src/base/paths.ts";
import { configSchema } from "../../../src/config/schema.ts";
import { declaredMeta } from "../../../src/loader/declared-meta.ts";
import { splitDependency } from "../../../src/loader/npm/names.ts";
import { SHIPPED_PACKAGES } from "../../../src/loader/npm/shipped.ts";
import { loadTree } from "../../../src/loader/npm/tree.ts";
import { readSource } from "../../../src/loader/source.ts";
import { gallery } from "../../../src/web/playground/gallery.ts";
import { moduleSource, scratch } from "../../support/bot.ts";
import { startRegistry } from "../../support/registry.ts";
import { startInstalling } from "../install/support.ts";
import { startRepository } from "./support.ts";

const folder = join(packageRoot, "repository");
const names = readdirSync(folder).filter((name) => name !== "README.md");

test("a new bot finds and installs a shipped module with no network, and runs none before ✅", async () => {
  const npm = await startRegistry();
  const { say, tap, bot } = await startInstalling({}, { config: { modules: { registry: npm.url } } });
  expect((await say(".search counter"))[0]).toContain("Counter 1.0.0");
  expect((await say(".search dice"))[0]).toContain("1️⃣ Dice 1.0.0");
  expect((await tap("1️⃣"))[0]).toMatch(/Dice 1\.0\.0.*the modules that ship with Keymoji/s);
  expect(bot.parts.registry.module("dice")).toBeUndefined();
  expect((await tap("✅"))[0]).toContain("Installed");
  await bot.restart();
  expect((await say(".roll 2d1"))[0]).toContain("= 2");
  expect((await say(".update"))[0]).toMatch(/up to date.*Dice/i);
  expect((await say(".delrepo keymoji"))[0]).toContain("cannot be removed");
  expect(npm.requests).toEqual([]);
});

test("a shipped module yields its name to an added repository's, and can still be chosen", async () => {
  const repo = await startRepository({ "dice.ts": moduleSource("Dice", "", { meta: { version: "7.0.0" } }) });
  const { say } = await startInstalling();
  await say(`.addrepo ${repo.url}`);
  expect((await say(".install dice"))[0]).toContain("Dice 7.0.0");
  expect((await say(".install dice from Keymoji"))[0]).toContain("Dice 1.0.0");
});

test(".update offers the successor of an example that a clone has loaded, but not of a namesake", async () => {
  const example = readFileSync(join(packageRoot, "community", "poll.ts"), "utf8");
  const { say, tap } = await startInstalling({ "poll.ts": example, "reminders.ts": moduleSource("Reminders", "") });
  expect(await say(".update")).toEqual([expect.stringContaining("Poll 2.0.0")]);
  expect((await tap("✅"))[0]).toContain("Installed");
});

test("shipped packages serve only a range that they fit, and a module keeps the copy that it got", async () => {
  const npm = await startRegistry();
  npm.publish("jsep@99.0.0", "");
  const options = { registry: npm.url, cacheDir: scratch() };
  expect([...(await loadTree(["jsep@^99"], options)).packages.keys()]).toEqual(["jsep@99.0.0"]);
  const first = await loadTree(["htmlparser2"], options);
  expect([...first.packages.keys()].join()).toMatch(/^htmlparser2@.*entities@/);
  [...first.packages.values()][0].files.set("mark.js", Buffer.from("as installed"));
  await first.keep();
  const [kept] = (await loadTree(["htmlparser2"], options)).packages.values();
  expect(kept.files.get("mark.js").toString()).toBe("as installed");
});

test("what the shipped modules depend on is what ships, in versions that every installation has", async () => {
  const { dependencies } = JSON.parse(readFileSync(join(packageRoot, "package.json"), "utf8"));
  const sources = await Promise.all(names.map((name) => readSource(join(folder, name), configSchema.parse({}).limits)));
  const needed = (await Promise.all(sources.map(declaredMeta))).flatMap((meta) =>
    meta.dependencies.map(splitDependency),
  );
  expect([...new Set(needed.map(([name]) => name))].sort()).toEqual(SHIPPED_PACKAGES);
  expect(needed.filter(([name, range]) => !semver.subset(dependencies[name], range))).toEqual([]);
});

test("each has a sample chat in the gallery, a test, and a line in the list", async () => {
  const items = await gallery();
  expect(items.filter(({ isExample }) => !isExample).map(({ name }) => name.toLowerCase())).toEqual(names);
  expect(items.filter(({ sample }) => !sample?.startsWith("> "))).toEqual([]);
  const list = readFileSync(join(folder, "README.md"), "utf8");
  const isTested = (name) => existsSync(join(packageRoot, "test", "repository", `${name}.test.ts`));
  expect(names.filter((name) => !list.includes(`](${name}/README.md)`) || !isTested(name))).toEqual([]);
});

test("a package may vendor another, and have an export that Node passes over", async () => {
  const top = 'import { parseFeed } from "feedsmith"; import { casual } from "chrono-node/en";';
  const body =
    '@loader.command({ help: "h" }) both() { return [typeof parseFeed, casual.parse("9am").length].join(); }';
  const { say } = await startInstalling({
    "a.ts": moduleSource("A", body, { top, meta: { dependencies: ["feedsmith", "chrono-node"] } }),
  });
  expect(await say(".both")).toEqual(["function,1"]);
});
