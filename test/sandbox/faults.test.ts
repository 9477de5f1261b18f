import { describe, expect, test } from "vitest";
import { GUEST, moduleSource, startBot } from "../support/bot.ts";

const FAST = { limits: { cpu: "300ms" } };

const neighbour = moduleSource(
  "Neighbour",
  `@loader.command({ help: "x", allowedFor: "everyone" })
   async slow() {
     const count = await this.db.increment("count");
     await new Promise((resolve) => setTimeout(resolve, 100));
     return "count " + count;
   }`,
);

const hostile = (body) =>
  moduleSource(
    "Hostile",
    `@loader.command({ help: "x" }) async attack() { ${body} }
     @loader.command({ help: "x" }) calm() { return "calm"; }`,
  );

describe("a module that runs away", () => {
  test.each([
    ["loops", "for (;;) {}", /limits\.cpu/],
    ["loops and catches", "for (;;) { try { for (;;) {} } catch {} }", /limits\.cpu/],
    ["loops through promises", "for (;;) await null;", /limits\.cpu/],
    [
      "spawns promises",
      "const f = () => { Promise.resolve().then(f).catch(f); }; f(); await new Promise(() => {});",
      /limits\./,
    ],
    [
      "loops through host calls",
      'for (;;) await Promise.all(Array.from({ length: 100 }, () => this.db.get("x")));',
      /called the host without end/,
    ],
    [
      "floods the host",
      'for (let i = 0; i < 60000; i++) __keymoji.post(\'{"type":"call","run":0,"call":1,"method":"x"}\');',
      /without end/,
    ],
    ["backtracks", '/^(a+)+$/.test("a".repeat(60) + "b");', /limits\.cpu/],
    ["allocates", "const all = []; for (;;) all.push(new Uint8Array(1e6));", /limits\.memory/],
    [
      "allocates and catches",
      "const all = []; try { for (;;) all.push(new Uint8Array(1e6)); } catch {}",
      /limits\.memory/,
    ],
    ["sends millions of objects", '__keymoji.post("[" + "{},".repeat(3e6) + "{}]");', /limits\.memory/],
    ["recurses", "const f = () => f() + 1; f();", /recursed/],
    ["nests JSON", 'JSON.parse("[".repeat(100000));', /recursed/],
    ["sits in a built-in call", "Array.prototype.indexOf.call({ length: 2 ** 40 }, 1);", /limits\.cpu/],
    ["reads without taking the result", '__keymoji.post(\'{"type":"call","run":0,"method":"db.get"}\');', /malformed/],
    ["speaks nonsense to the host", '__keymoji.post("{");', /malformed/],
  ])("and %s is stopped and restarted, and its neighbour's work is done once", async (_, body, reason) => {
    // Filling the default memory takes longer, but a heavy message must be refused under it too.
    const memory = body.includes("__keymoji.post") ? undefined : 64;
    const config = reason.test("limits.cpu") ? FAST : { limits: { cpu: "10s", memory } };
    const chat = await startBot({ "hostile.ts": hostile(body), "neighbour.ts": neighbour }, { config });
    const answers = await chat.answersTo(async () => {
      chat.post(".slow", { as: GUEST });
      chat.post(".attack");
      await chat.bot.settle(20_000);
    });
    expect(answers).toHaveLength(2);
    expect(answers).toContain("count 1");
    expect(answers.find((answer) => answer.startsWith("Hostile was stopped"))).toMatch(reason);
    expect(await chat.say(".calm")).toEqual(["calm"]);
  });

  const restless = (body) =>
    moduleSource(
      "Restless",
      `onStart() { setTimeout(() => { ${body} }, 60_000); }
       @loader.command({ help: "x" }) calm() { return "calm"; }`,
    );

  test("of its own accord is disabled after three faults, and says so", async () => {
    const chat = await startBot({ "restless.ts": restless("for (;;) {}") }, { config: FAST });
    await chat.advance(4 * 60_000);
    expect(await chat.say(".calm")).toEqual(["Restless is disabled; the log says why."]);
    expect(chat.logged()).toMatch(/is disabled: it was stopped 3 times/);
    expect(await chat.say(".ping")).toEqual(["🏓 Pong!"]);
  });

  test("is forgiven faults that lie far apart", async () => {
    const source = restless("for (;;) {}").replace("60_000", "360_000");
    const chat = await startBot({ "restless.ts": source }, { config: FAST });
    await chat.advance(19 * 60_000);
    expect(chat.logged().match(/The module was stopped/g)).toHaveLength(3);
    expect(await chat.say(".calm")).toEqual(["calm"]);
  });

  test("ends its neighbours' thread only once", async () => {
    const loads = moduleSource(
      "Loads",
      `async onLoad() { await this.db.increment("loads"); }
       @loader.command({ help: "x" }) async loads() { return String(await this.db.get("loads")); }`,
    );
    const stuck = hostile("Array.prototype.indexOf.call({ length: 2 ** 40 }, 1);");
    const chat = await startBot({ "hostile.ts": stuck, "loads.ts": loads }, { config: FAST });
    await chat.say(".attack");
    await chat.say(".attack");
    expect(await chat.say(".loads")).toEqual(["2"]);
  });

  test.each([
    ["at the top level", { top: "for (;;) {}" }, ""],
    ["in a built-in call at the top level", { top: "Array.prototype.indexOf.call({ length: 2 ** 40 }, 1);" }, ""],
    ["in onLoad", {}, "onLoad() { for (;;) {} }"],
  ])("%s fails to load, and the others load", async (_, options, body) => {
    const chat = await startBot(
      { "a.ts": moduleSource("Stuck", body, options), "neighbour.ts": neighbour },
      { config: FAST },
    );
    expect(chat.logged()).toMatch(/failed to load: a\.ts:\d+: .*limits\.cpu/);
    expect(await chat.answersTo(() => Promise.all([chat.post(".slow"), chat.bot.settle(10_000)]))).toEqual(["count 1"]);
  });
});

test("a handler may send only so many times", async () => {
  const chat = await startBot(
    { "hostile.ts": hostile('for (;;) await utils.answer(null, "spam");') },
    { config: { limits: { sendsPerRun: 5 } } },
  );
  const answers = await chat.say(".attack");
  expect(answers.filter((answer) => answer === "spam")).toHaveLength(5);
  expect(chat.logged()).toContain("limits.sendsPerRun");
});

test("ordinary deep recursion and large data fit", async () => {
  const body = `const depth = (n) => (n ? depth(n - 1) + 1 : 0);
    return depth(1000) + " " + new Uint8Array(30e6).length;`;
  const chat = await startBot({ "hostile.ts": hostile(body) });
  expect(await chat.say(".attack")).toEqual(["1000 30000000"]);
});

test.each([
  ["reads from its database", 'await this.db.get("large")'],
  ["makes itself", "new Uint8Array(900_000).fill(1)"],
])("large dead values that a module %s are collected in time", async (_, value) => {
  const body = `await this.db.set("large", "x".repeat(900_000));
    const hold = async () => { const cycle = { value: ${value} }; cycle.self = cycle; await this.db.has("small"); };
    for (let round = 0; round < 150; round++) await hold();
    return "survived";`;
  const chat = await startBot({ "hostile.ts": hostile(body) }, { config: { limits: { memory: 32 } } });
  expect(await chat.say(".attack")).toEqual(["survived"]);
});
