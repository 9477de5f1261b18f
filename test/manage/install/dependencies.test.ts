import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { moduleSource } from "../../support/bot.ts";
import { startRegistry } from "../../support/registry.ts";
import { startInstalling } from "./support.ts";

/** Bots in tests share a cache, so each run declares a range of its own. */
const shouting = () =>
  moduleSource(
    "Shout",
    `greeting = loud("hello");
     @loader.command({ help: "Shout" }) shout() { return this.greeting; }
     @loader.command({ help: "Fail" }) fail() { return loud(null); }`,
    { meta: { dependencies: [`loud@^1 || ${Date.now()}`] }, top: 'import loud from "loud";' },
  );

test("dependencies are shown, fetched only after ✅, and run in the sandbox", async () => {
  const npm = await startRegistry();
  npm.publish("loud@1.0.0", "module.exports = (text) => text.toUpperCase();");
  const chat = await startInstalling({}, { config: { modules: { registry: npm.url } } });
  expect(await chat.review("shout.ts", shouting())).toContain("loud@^1");
  expect(npm.requests).toEqual([]);
  expect(await chat.tap("✅")).toEqual([expect.stringContaining("Installed Shout")]);
  npm.routes.clear();
  await chat.bot.restart();
  expect(await chat.say(".shout")).toEqual(["HELLO"]);
  await chat.say(".fail");
  expect(JSON.stringify(chat.logs)).toContain("index.ts:9");
});

test("a dependency that needs Node is refused by name, and nothing is installed", async () => {
  const npm = await startRegistry();
  npm.publish("loud@1.0.0", 'module.exports = require("fs").readFileSync;');
  const chat = await startInstalling({}, { config: { modules: { registry: npm.url } } });
  expect(await chat.install(shouting())).toContain("loud needs node:fs");
  expect(readdirSync(chat.folder)).toEqual([]);
});
