import fc from "fast-check";
import { expect, test } from "vitest";
import { splitPipeline } from "../../src/dispatch/pipes.ts";
import { fitsShape } from "../../src/sdk/handlers/shape.ts";
import { startInstalling } from "../manage/install/support.ts";
import { GUEST, moduleSource, OWNER, startBot } from "../support/bot.ts";

const IMPORTS = 'import { after, around, before, filters as f, oneAtATime, only, router, service } from "keymoji";';
const source = (name, body, top = "") => moduleSource(name, body, { top: `${IMPORTS}\n${top}` });

test("filters pick messages, combine, and hand over their match", async () => {
  const watchers = {
    picture: "f.image.or(f.sticker)",
    guestReply: `f.text.and(f.reply).and(f.sender("${GUEST}"))`,
    notText: "f.text.not()",
    edit: "f.edited.and(f.regex(/now (\\w+)/)).and(f.text)",
    typed: 'f.command("roll")',
    shaped: 'f.shape({ "content.m.mentions.user_ids[1]": /^@b/, content: { msgtype: "m.text" } })',
    long: "longerThan(30)",
    inState: "f.state(Flow.open)",
    nowhere: 'f.room("!other")',
  };
  const body = Object.entries(watchers).map(
    ([name, filter]) =>
      `@loader.watcher(${filter}) ${name}(mx, event, match) { return "${name} " + JSON.stringify(match); }`,
  );
  const top =
    'const Flow = statesGroup("Flow", ["open"]); const longerThan = f.custom((event, n) => event.body.length > n);';
  const open =
    '@loader.command({ help: "x", use: [only(f.reply.not())] }) async open(mx, event) { await mx.fsm.setState(event, Flow.open); }';
  const chat = await startBot({ "m.ts": source("M", [...body, open].join("\n"), top) });
  const first = chat.post("hello");
  const reply = { "m.relates_to": { "m.in_reply_to": { event_id: first.id } } };
  const edit = (text) => ({
    content: {
      "m.new_content": { msgtype: "m.text", body: text },
      "m.relates_to": { rel_type: "m.replace", event_id: first.id },
    },
  });

  expect(await chat.say("a.png", { content: { msgtype: "m.image", url: "mxc://a/b" } })).toEqual([
    "picture true",
    "notText true",
  ]);
  expect(await chat.say("yes", { content: reply })).toEqual([]);
  expect(await chat.say("yes", { content: reply, as: GUEST })).toEqual(["guestReply true"]);
  expect(await chat.say("* x", edit(`now this ${"and more ".repeat(5)}`))).toEqual(['edit ["now this","this"]']);
  expect(await chat.say("* x", { ...edit("now forged"), as: GUEST })).toEqual([]);
  expect(await chat.say(".ROLL 2d6")).toEqual(['typed {"name":"roll","args":"2d6"}']);
  expect(await chat.say("hi", { content: { "m.mentions": { user_ids: ["@a:x", "@b:x"] } } })).toEqual(["shaped true"]);
  expect(await chat.say("x".repeat(31))).toEqual(["long true"]);
  await chat.say(".open", { content: reply });
  expect(await chat.say("hi")).toEqual([]);
  await chat.say(".open");
  expect(await chat.say("hi")).toEqual(['inState "Flow:open"']);
});

test("any JSON value fits itself as a shape, and no other", () => {
  const json = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      fc.integer(),
      fc.string(),
      fc.boolean(),
      fc.array(tie("value")),
      fc.dictionary(fc.constantFrom("a", "m.b", "c.d.e"), tie("value")),
    ),
  })).value;
  fc.assert(
    fc.property(
      json,
      (value) =>
        fitsShape({ "m.x": [value] }, { "m.x[0]": value }) && !fitsShape({ "m.x": [null] }, { "m.x[0]": value }),
    ),
    { seed: 3 },
  );
});

test("in a group the first match runs, groups run in order, and a watcher can stop or continue", async () => {
  const watcher = (name, group) =>
    `@loader.watcher(/./, { group: ${group} }) ${name}(mx, event) {
       if (event.body === "stop at ${name}") mx.stopPropagation();
       if (event.body === "pass ${name}") mx.continuePropagation();
       return "${name}";
     }`;
  const body = [
    watcher("late", 2),
    watcher("first", 1),
    watcher("second", 1),
    watcher("early", -1),
    watcher("free", undefined),
  ];
  const chat = await startBot({
    "m.ts": source("M", body.join("\n")),
    "n.ts": source("N", '@loader.watcher(/stop/) other() { return "other"; }'),
  });
  expect(await chat.say("hi")).toEqual(["early", "free", "first", "late"]);
  expect(await chat.say("pass first")).toEqual(["early", "free", "first", "second", "late"]);
  expect((await chat.say("stop at early")).sort()).toEqual(["early", "other"]);
  expect(await chat.say(".ping")).toEqual(["🏓 Pong!"]);
});

test("middleware runs by priority around handlers and routers, and provides services", async () => {
  const files = {
    "m/parts.ts": `${IMPORTS}
      export const user = service("user");
      export const tag = (name, priority) => around(async (ctx, next) => name + "(" + (await next()) + ")", { priority });
      export const inner = router().use(tag("inner")).command("deep", { help: "x" }, (mx) => mx.get(user));`,
    "m/index.ts": source(
      "M",
      `middleware = loader.use(
         tag("module"),
         before((ctx) => (ctx.event.args === "no" ? "refused " + ctx.handler.name : ctx.provide(user, ctx.sender)), { priority: 9 }),
       );
       routes = loader.include(router().use(tag("outer")).include(inner));
       @loader.command({ help: "x", args: z.number(), use: [after((ctx, reply) => reply + "!"), tag("own", 5), before((ctx) => { ctx.event = { ...ctx.event, args: ctx.event.args + "0" }; })] })
       next(mx, event, n) { return String(n + mx.get(counter).next()); }`,
      `import { inner, tag, user } from "./parts.ts";
       const counter = service("counter", () => { let n = 0; return { next: () => ++n }; }, { shared: true });`,
    ),
  };
  const chat = await startBot(files);
  expect(await chat.say(".deep")).toEqual([`module(outer(inner(${OWNER})))`]);
  expect([await chat.say(".next 1"), await chat.say(".next 1"), await chat.say(".next no")].flat()).toEqual([
    "own(module(11!))",
    "own(module(12!))",
    "refused next",
  ]);
});

test.each([
  ["a module's middleware", "serial = loader.use(oneAtATime());", {}],
  ["the bot's option", "", { oneAtATime: true }],
])("with %s, events are handled one at a time", async (_, field, config) => {
  const body = `${field} @loader.command({ help: "x" }) async add() {
    const n = await this.db.get("n", 0); await new Promise((r) => setTimeout(r, 20)); await this.db.set("n", n + 1); return "n" + n; }`;
  const chat = await startBot({ "m.ts": source("M", body) }, { config });
  const burst = async () => {
    for (let room = 0; room < 3; room++) chat.post(".add", { room: chat.server.createRoom() });
    await chat.bot.settle(10_000);
  };
  expect(await chat.answersTo(burst)).toEqual(["n0", "n1", "n2"]);
});

test("handlers are added, listed and removed at run time, as the review said, and take no other module's command", async () => {
  const chat = await startInstalling();
  const live = source(
    "Live",
    `live = loader.handlers();
     onLoad() { return this.live.watcher("ear", /psst/, () => "heard"); }
     @loader.command({ help: "x" }) async teach(mx, { args }) {
       await this.live.command(args, { help: "x" }, () => "I know " + args).catch((error) => { throw new UsageError(error.message); });
     }
     @loader.command({ help: "x" }) async drop(mx, { args }) { return (await this.live.remove(args)) + " " + this.live.list().map(({ name }) => name); }`,
  );
  expect(await chat.review("live.ts", live)).toMatch(/read every message[\s\S]*add commands/);
  await chat.tap("✅");
  await chat.say(".teach sit");
  expect([await chat.say(".sit"), await chat.say("psst")].flat()).toEqual(["I know sit", "heard"]);
  expect((await chat.say(".teach ping"))[0]).toContain("clashes with one of Ping");
  expect(await chat.say(".drop sit")).toEqual(["true teach,drop,ear"]);
  expect(await chat.say(".sit")).toEqual([]);
});

test("commands compose with |, with rights checked for each, and any other | is text", async () => {
  const chat = await startBot({
    "m.ts": source(
      "M",
      `@loader.command({ help: "x", allowedFor: "everyone" }) async upper(mx, event) { await event.reply(html\`<b>\${event.args.toUpperCase()}</b>\`); }
       @loader.command({ help: "x", allowedFor: "everyone" }) reverse(mx, { args }) { if (!args) throw new UsageError("Empty."); return [...args].reverse().join(""); }
       @loader.command({ help: "x" }) secret(mx, { args }) { return "secret " + args; }`,
    ),
  });
  expect(await chat.say(".upper hello | .reverse")).toEqual(["OLLEH"]);
  expect(await chat.say(".reverse ab | .upper x | .secret")).toEqual(["secret X BA"]);
  expect(await chat.say(".upper a | b|c | .nothing")).toEqual(["A | B|C | .NOTHING"]);
  expect(await chat.say('.upper "a | .reverse"')).toEqual(['"A | .REVERSE"']);
  expect(await chat.say(".upper hi | .secret", { as: GUEST })).toEqual([]);
  expect(await chat.say(".reverse terces. |x | .upper", { as: GUEST })).toEqual(["X| .SECRET"]);
  expect(await chat.say(".reverse | .upper")).toEqual([expect.stringMatching(/^Empty/)]);
});

test("splitting a pipeline keeps every step's own words", () => {
  const words = fc.array(fc.constantFrom("a", "|", "b|", "||", ".no"), { maxLength: 4 }).map((list) => list.join(" "));
  const read = (text) => (/^\s*\.go\b/.test(text) ? { args: text.replace(/^\s*\.go\s*/, "") } : undefined);
  fc.assert(
    fc.property(words, fc.array(words, { maxLength: 5 }), (first, later) => {
      const { args, rest } = splitPipeline([first, ...later].join(" | .go ").trim(), read);
      expect([args, ...rest.map((step) => step.args)]).toEqual([first, ...later]);
    }),
    { seed: 4 },
  );
});

test("modules hear each other's events and the bot's, and a chain of events ends", async () => {
  const chat = await startBot(
    {
      "a.ts": source(
        "Shop",
        `@loader.command({ help: "x" }) buy() { return utils.emit("order.paid", { total: 5 }); }
        @loader.command({ help: "x" }) echo() { return utils.emit("echo"); }
        @loader.listen("Shop:echo") async again() { await this.db.increment("echoes"); await utils.emit("echo"); }`,
      ),
      "b.ts": source(
        "Books",
        `@loader.listen("shop:Order.paid") paid(mx, { total }) { return "booked " + total; }
        @loader.listen("keymoji:command") ran(mx, { command, ok }) { return command === "buy" ? "ran " + ok : undefined; }
        @loader.listen("keymoji:stats") stats(mx, { commands }) { return commands + " so far"; }`,
      ),
    },
    { config: { logRoom: "!log" } },
  );
  expect(await chat.say(".buy")).toEqual(["booked 5", "ran true"]);
  expect(await chat.answersTo(() => chat.advance(60_000))).toEqual(["1 so far"]);
  await chat.say(".echo");
  expect(chat.logged()).toContain("8 times in a row");
  expect(await chat.bot.parts.data.get("shop", "echoes")).toBe(8);
});
