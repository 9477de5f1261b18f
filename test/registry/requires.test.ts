import { expect, test } from "vitest";
import { startInstalling } from "../manage/install/support.ts";
import { moduleSource } from "../support/bot.ts";

const units = (version) =>
  moduleSource(
    "Units",
    `async onLoad() { await new Promise((r) => setTimeout(r, 50)); this.factor = 1000; }
     @loader.provide() async metres(km) {
       if (km < 0) throw new UsageError("No negative lengths.");
       return { metres: km * this.factor, calls: await this.db.increment("calls") };
     }
     hidden() {}`,
    { meta: { version } },
  );

const caller = (name, requires) =>
  moduleSource(
    name,
    `async onLoad() { if (Meta.requires.units) await utils.library("Units").metres(0); }
     @loader.command({ help: "x", name: "${name}" }) async call(mx, event) {
       const [method, km] = event.args.split(" ");
       return JSON.stringify(await utils.library("Units")[method](Number(km)));
     }`,
    { meta: { requires } },
  );

test("a library loads first, and serves only its provided methods, to the modules that require it", async () => {
  const chat = await startInstalling({
    "a.ts": caller("Alpha", { units: "^1.0.0" }),
    "b.ts": caller("Beta", {}),
    "u.ts": units("1.2.0"),
  });
  expect(await chat.say(".alpha metres 2")).toEqual(['{"metres":2000,"calls":2}']);
  expect((await chat.say(".alpha metres -1"))[0]).toMatch(/^No negative lengths/);
  await chat.say(".alpha hidden 1");
  await chat.say(".beta metres 1");
  expect(chat.logged()).toMatch(/Units provides no hidden\. It provides: metres[\s\S]*add it to Meta\.requires/);
  expect((await chat.say(".disable units"))[0]).toContain("Alpha requires Units ^1.0.0");
  expect(await chat.install(units("2.0.0"))).toContain("Alpha requires Units ^1.0.0");
  expect(await chat.install(units("1.3.0"))).toContain("Installed");
  expect(await chat.say(".alpha metres 1")).toEqual(['{"metres":1000,"calls":3}']);
});

test("what is missing, too old or circular is named", async () => {
  const needs = (name, requires) => moduleSource(name, "", { meta: { requires } });
  const chat = await startInstalling({
    "a.ts": needs("A", { B: "*" }),
    "b.ts": needs("B", { A: "*" }),
    "c.ts": needs("C", { Nowhere: "^1" }),
    "d.ts": needs("D", { Units: "^2" }),
    "e.ts": needs("E", { C: "*" }),
    "u.ts": units("1.2.0"),
  });
  expect(chat.bot.parts.registry.problems).toEqual([
    expect.stringContaining("circular (A → B → A)"),
    expect.stringContaining("circular (B → A → B)"),
    expect.stringContaining("requires Nowhere ^1, which is missing"),
    expect.stringContaining("requires Units ^2, but 1.2.0 is installed"),
    expect.stringContaining("requires C *, which is missing or not running"),
  ]);
});

test("modules.include and modules.exclude choose and order modules and handlers", async () => {
  const source = (name) =>
    moduleSource(
      name,
      `@loader.command({ help: "x" }) who() { return "${name}"; }
       ${["one", "two", "three"].map((method) => `@loader.watcher(/${name}/) ${method}() { return "${method}"; }`).join("\n")}`,
    );
  const modules = { include: ["zeta", "Alpha.three", "alpha.one"], exclude: ["Zeta.two", "ping", "typo"] };
  const chat = await startInstalling(
    { "a.ts": source("Alpha"), "m.ts": source("Mid"), "z.ts": source("Zeta") },
    { config: { modules } },
  );
  expect(await chat.say(".who")).toEqual(["Zeta"]);
  expect(await chat.say("Alpha")).toEqual(["three", "one"]);
  expect(await chat.say("Zeta")).toEqual(["one", "three"]);
  expect([await chat.say("Mid"), await chat.say(".ping"), await chat.say(".alpha:who")].flat()).toEqual([]);
  expect(chat.logged()).toContain('names "typo", but there is no such module');
});
