import { expect, test } from "vitest";
import { moduleSource, startBot, writeFiles } from "../support/bot.ts";
import { makeZip } from "../support/zip.ts";

const greeter = (name, command = "hello") =>
  moduleSource(name, `@loader.command({ help: "x" }) ${command}() { return "from ${name}"; }`);

// The class's body starts on line 7 of a generated source.
const BROKEN = {
  help: ["@loader.command({}) a() {}", /:7: @loader.command on a: help is required; write/],
  bare: ["@loader.command a() {}", /:7: loading failed: it threw TypeError: @loader.command must be called/],
  option: ['@loader.command({ help: "x", alias: [] }) a() {}', /:7: .*no option "alias"; did you mean "aliases"/],
  name: ['@loader.command({ help: "x", name: ".two words" }) a() {}', /:7: .*name must be one word/],
  twice: [
    '@loader.command({ help: "x" }) a() {}\n@loader.command({ help: "x", aliases: ["A"] }) b() {}',
    /:8: .*already called "a"/,
  ],
  role: ['@loader.command({ help: "x", allowedFor: "@half" }) a() {}', /:7: .*allowedFor must be a role/],
  args: ['@loader.command({ help: "x", args: { n: 1 } }) a() {}', /:7: A command's args must be a zod schema/],
  state: ['@loader.state("dish") a() {}', /:7: .*needs a state from statesGroup/],
  cron: ['@loader.cron("every day") a() {}', /:7: .*needs a duration/],
  watcher: ['@loader.watcher("hello") a() {}', /:7: @loader.watcher takes a regular expression/],
  setting: [
    'config = loader.config({ n: { schema: z.number(), description: "x", default: "1" } });',
    /:7: config "n" has a default/,
  ],
  strings: ['strings = "Hello";', /:5: strings must be an object/],
  throws: ['x = (() => { throw new Error("boom"); })();', /:7: loading failed: Error: boom/],
  hook: ['async onLoad() { await this.db.get("x");\nthrow new Error("boom"); }', /:8: onLoad failed: Error: boom/],
};

test("each broken rule is named with its file, line and remedy, and the sound modules load", async () => {
  const files = Object.entries(BROKEN).map(([name, [body]]) => [`${name}.ts`, moduleSource(`M${name}`, body)]);
  const chat = await startBot({ ...Object.fromEntries(files), "z.ts": greeter("Sound") });
  for (const [name, [, problem]] of Object.entries(BROKEN)) {
    expect.soft(chat.logs.find(({ msg }) => msg.includes(` ${name}.ts:`))?.msg, name).toMatch(problem);
  }
  expect(await chat.say(".hello")).toEqual(["from Sound"]);
  expect((await chat.say(".help mcron"))[0]).toContain("needs a duration");
});

test("a zip with subfolders, in JavaScript, runs", async () => {
  const zip = await makeZip({
    "pack/index.js":
      'export { PackModule } from "./lib/main.js"; export const Meta = { name: "Pack", description: "x", version: "1.0.0", tags: [] };',
    "pack/lib/main.js": `import { loader } from "keymoji"; import { word } from "../word.js";
      export class PackModule extends loader.Module { strings = {}; @loader.command({ help: "x" }) word() { return word; } }`,
    "pack/word.js": 'export const word = "zipped";',
  });
  expect(await (await startBot({ "pack.zip": zip })).say(".word")).toEqual(["zipped"]);
});

test("clashing names are reported, and a shadowed command stays reachable", async () => {
  const chat = await startBot({
    "a.ts": greeter("First"),
    "b.ts": greeter("FIRST"),
    "c.ts": greeter("Second"),
    "d.ts": greeter("Ping"),
    "e.ts": greeter("Third", "ping"),
  });
  expect(chat.logged()).toMatch(/b\.ts:3: the name "FIRST" clashes with that of a\.ts/);
  expect(chat.logged()).toMatch(/d\.ts:3: the name "Ping" clashes with that of a built-in module/);
  expect(chat.logged()).toMatch(/c\.ts:7: the command "hello" clashes with one of First.*\.second:hello/);
  expect(await chat.say(".hello")).toEqual(["from First"]);
  expect(await chat.say(".second:hello")).toEqual(["from Second"]);
  expect(await chat.say(".ping")).toEqual(["🏓 Pong!"]);
});

test("hooks run in order, and onInstall only ever once", async () => {
  const hooks = ["onInstall", "onLoad", "onStart", "onStop"].map(
    (hook) => `async ${hook}() { await this.note("${hook}"); }`,
  );
  const source = moduleSource(
    "Life",
    `${hooks.join("\n")}
     async note(hook) { await this.db.set("hooks", [...(await this.db.get("hooks", [])), hook]); }
     @loader.command({ help: "x" }) async hooks() { return (await this.db.get("hooks")).join(" "); }`,
  );
  const chat = await startBot({ "life.ts": source });
  await chat.bot.restart(() => writeFiles(chat.folder, { "life.ts": source.replace('"Life"', '"LIFE"') }));
  expect(await chat.say(".hooks")).toEqual(["onInstall onLoad onStart onStop onLoad onStart"]);
});

test("an error gives a short answer with a reference, and the log has the author's line", async () => {
  const source = moduleSource(
    "Oops",
    '@loader.command({ help: "x" }) async oops() {\nawait this.db.increment("n", "x"); }',
  );
  const chat = await startBot({ "oops.ts": source });
  const [, reference] = /^Something went wrong in Oops \(reference (\w+)\)\.$/.exec((await chat.say(".oops"))[0]);
  expect(chat.logs.find((line) => line.reference === reference).msg).toMatch(/db\.increment: by[\s\S]*oops\.ts:8/);
});

test("warnings reach the log room, grouped, and lesser lines only the log", async () => {
  const source = moduleSource(
    "Noisy",
    '@loader.command({ help: "x" }) noise() { this.log.info("fine", { a: 1 }); for (let i = 0; i < 30; i++) this.log.warn("<b>odd</b>"); }',
  );
  const chat = await startBot({ "noisy.ts": source }, { config: { logRoom: "!log" } });
  await chat.say(".noise");
  await chat.advance(1000);
  await chat.say(".noise");
  await chat.advance(30_000);
  expect(chat.bot.messages()).toMatchObject([{ roomId: "!log", body: "⚠️ Noisy: <b>odd</b> (30 times)" }]);
  await chat.advance(30_000);
  expect(chat.bot.messages()).toHaveLength(2);
  expect(chat.logged()).toContain('fine {"a":1}');
});

test("cron runs on time, keeps its interval over a restart, and makes up for downtime once", async () => {
  const source = moduleSource(
    "Clock",
    `@loader.cron("30m") async often() { await this.db.increment("often"); }
     @loader.cron("0 9 * * *", { timeZone: "Europe/Berlin" }) async daily() { await this.db.increment("daily"); }
     @loader.command({ help: "x" }) async runs(mx, event) { return String(await this.db.get(event.args, 0)); }`,
  );
  const chat = await startBot({ "clock.ts": source });
  const MINUTE = 60_000;
  await chat.advance(20 * MINUTE);
  await chat.bot.restart();
  expect(await chat.say(".runs often")).toEqual(["0"]);
  await chat.advance(41 * MINUTE);
  expect(await chat.say(".runs often")).toEqual(["2"]);
  await chat.bot.restart(() => chat.advance(300 * MINUTE));
  expect(await chat.say(".runs often")).toEqual(["3"]);
  const [before] = await chat.say(".runs daily");
  await chat.advance(25 * 60 * MINUTE);
  expect(Number(await chat.say(".runs daily"))).toBeGreaterThan(Number(before));
});

test("a timer that outlives its handler can still answer", async () => {
  const source = moduleSource(
    "Later",
    `@loader.command({ help: "x" }) later(mx, event) {
       clearTimeout(setTimeout(() => event.reply("cancelled"), 1000));
       setTimeout(() => event.reply("now"), 60_000);
     }`,
  );
  const chat = await startBot({ "later.ts": source });
  expect(await chat.say(".later")).toEqual([]);
  expect(await chat.answersTo(() => chat.advance(60_000))).toEqual(["now"]);
});

test("after a restart, only a module with work to do runs before it is used", async () => {
  const chat = await startBot({
    "idle.ts": greeter("Idle"),
    "hooked.ts": moduleSource("Hooked", "onLoad() {}"),
    "ticking.ts": moduleSource("Ticking", "timer = setInterval(() => {}, 60_000);"),
  });
  await chat.bot.restart();
  const awake = () => chat.bot.parts.registry.modules.flatMap(({ name, usage }) => (usage.memoryBytes > 0 ? name : []));
  expect(awake()).toEqual(["Hooked", "Ticking"]);
  const twice = () => [chat.post(".hello"), chat.post(".hello", { room: chat.server.createRoom() })];
  expect(await chat.answersTo(twice)).toEqual(["from Idle", "from Idle"]);
  expect(awake()).toEqual(["Hooked", "Idle", "Ticking"]);
  await chat.bot.restart(() => writeFiles(chat.folder, { "idle.ts": greeter("Idle", "hi") }));
  expect(await chat.say(".hi")).toEqual(["from Idle"]);
});

test("a service keeps no instance of an unused module after its first start either", async () => {
  const files = { "idle.ts": greeter("Idle"), "hooked.ts": moduleSource("Hooked", "onLoad() {}") };
  const chat = await startBot(files, { isService: true });
  const awake = () => chat.bot.parts.registry.modules.flatMap(({ name, isDormant }) => (isDormant ? [] : name));
  expect(awake()).toEqual(["Hooked"]);
  expect(await chat.say(".hello")).toEqual(["from Idle"]);
  expect(awake()).toEqual(["Hooked", "Idle"]);
  await chat.say(".cfg");
  expect(awake()).toEqual(["Config", "Hooked", "Idle"]);
});

test("a returned reply that the host refuses is the handler's error", async () => {
  const source = moduleSource(
    "Wordy",
    '@loader.command({ help: "x" }) async twice(mx, event) { await event.reply("one"); return "two"; }',
  );
  const chat = await startBot({ "wordy.ts": source }, { config: { limits: { sendsPerRun: 1 } } });
  expect(await chat.say(".twice")).toEqual(["one", expect.stringMatching(/^Something went wrong in Wordy/)]);
  expect(chat.logged()).toContain("limits.sendsPerRun");
});
