// Calls that are short to write, and would take the host seconds or gigabytes.
import { expect, test } from "vitest";
import { moduleSource, startBot } from "../support/bot.ts";

const top = `import { workflow } from "keymoji";
const raw = (markup) => html([markup]);
const big = "x".repeat(1e6);
const times = async (count, act) => { for (let at = 0; at < count; at++) await act(at); };`;

const FLOW = `flow = workflow("job", { states: ["a", "b"], initial: "a", transitions: [{ from: "a", to: "b" }] });`;
const SETTINGS = `config = loader.config(Object.fromEntries([0, 1, 2].map((at) =>
  ["k" + at, { schema: z.string(), default: "", description: "d" }])));`;
const MERGE = '@loader.command({ help: "h" }) async merge() { await this.flow.merge("m", {}); return "merged"; }';
const MARKUP = /too much markup/;

const CASES = {
  "open tags": ['utils.answer(mx, raw("<b>".repeat(30000)), { event })', MARKUP],
  "line breaks in markup": ['utils.answer(mx, raw("a\\n".repeat(30000)), { event })', MARKUP],
  "a tag that leaves a part no room": [
    `utils.answer(mx, raw('<span data-mx-maths="' + "a".repeat(62800) + '">' + " ".repeat(30000) + "x</span>"), { event })`,
    MARKUP,
  ],
  "custom emoji": [
    'utils.answer(mx, "%a%".repeat(5000), { event, emojiMap: { a: "mxc://a/" + "b".repeat(255) } })',
    MARKUP,
  ],
  "a link that Markdown repeats": [
    'utils.markdown("[a]: http://x/" + "a".repeat(9000) + "\\n\\n" + "[a] ".repeat(900))',
    MARKUP,
  ],
  "a list of wrong entries": ['utils.broadcast(Array(200000).fill(0), "x")', /100,000 entries/],
  "a list of large timers": [
    'times(9, () => utils.setTimer(this.tick, { after: "1d", data: big })).then(() => utils.listTimers())',
    /may gather 8 MiB/,
  ],
  "a list of large instances": [
    "times(9, () => this.flow.create({ big })).then(() => this.flow.list())",
    /may gather 8 MiB/,
  ],
  "a legend of many buttons": [
    `utils.answer(mx, raw("<b>" + "x ".repeat(30000) + "</b>"), { event, replyMarkup: new EmojiKeyBoard({ callback() {},
      rows: [Array.from({ length: 2000 }, (_, at) => new EmojiButton({ emoji: "e" + at, data: 0, label: "&".repeat(1000) }))] }) })`,
    /limits\.buttons/,
  ],
  "large settings": ['times(3, (at) => this.config.set("k" + at, big))', /twice limits\.value/],
  "writes with large results": [
    'this.flow.create({ big }, { id: "m" }).then(() => times(70, (at) => this.flow.merge("m", { at })))',
    /64 MiB of results/,
  ],
};

test("each is refused with its cause, and the module goes on", { timeout: 90_000 }, async () => {
  const commands = Object.values(CASES).map(
    ([call], at) => `@loader.command({ help: "h" }) async try${at}(mx, event) {
      try { await ${call}; } catch (error) { return error.message; }
    }`,
  );
  const body = [FLOW, SETTINGS, "@loader.timer() tick() {}", MERGE, ...commands].join("\n");
  const chat = await startBot({ "dear.ts": moduleSource("Dear", body, { top }) });
  for (const [at, [name, [, cause]]] of Object.entries(CASES).entries())
    expect(await chat.say(`.try${at}`), name).toEqual([expect.stringMatching(cause)]);
  // What the last of them held has been let go with its event.
  expect(await chat.say(".merge")).toEqual(["merged"]);
});

test("a million characters of ordinary markup are still split, and none is lost", async () => {
  const body = `@loader.command({ help: "h" }) long() { return raw(("<p><b>word</b> " + "word ".repeat(40) + "</p>").repeat(4400)); }`;
  const chat = await startBot(
    { "dear.ts": moduleSource("Dear", body, { top }) },
    { config: { limits: { queuedPerUser: 100 } } },
  );
  expect((await chat.say(".long")).join(" ").match(/word/g)).toHaveLength(41 * 4400);
});

test("a pipe refuses more markup than one answer may have", async () => {
  const body = `@loader.command({ help: "h" }) async tags(mx, event) {
      await times(3, () => utils.answer(mx, raw("<b>".repeat(10000) + "x"), { event }));
    }
    @loader.command({ help: "h" }) echo(mx, event) { return "got " + event.args; }`;
  const chat = await startBot({ "dear.ts": moduleSource("Dear", body, { top }) });
  expect(await chat.say(".tags | .echo")).toEqual(["Dear gave too much text to pass on."]);
});

test("timers that have fallen due are bounded, until the module has caught up", async () => {
  const body = `@loader.timer() async tick() { await utils.sleep("20s"); }
    @loader.command({ help: "h" }) async set() {
      return utils.setTimer(this.tick, { after: 1, data: "x".repeat(600_000) }).then(() => "set", (error) => error.message);
    }`;
  const chat = await startBot({ "dear.ts": moduleSource("Dear", body) }, { config: { limits: { storage: 1 } } });
  const setAndWait = async () => {
    const [answer] = await chat.say(".set");
    await chat.advance(1000);
    return answer;
  };
  expect([await setAndWait(), await setAndWait()]).toEqual(["set", "set"]);
  expect(await setAndWait()).toMatch(/fall due faster/);
  await chat.advance(60_000);
  expect(await setAndWait()).toBe("set");
});

test.each([
  [
    "secret settings",
    `config = loader.config(Object.fromEntries(Array.from({ length: 33 }, (_, at) =>
      ["k" + at, { schema: z.string().optional(), secret: true, description: "d" }])));`,
    /32 secret settings/,
  ],
  [
    "schedules",
    Array.from({ length: 51 }, (_, at) => `@loader.cron("1h") tick${at}() {}`).join("\n"),
    /declares too much/,
  ],
  [
    "entries in a guard",
    'flow = workflow("w", { states: ["a"], initial: "a", transitions: [], guards: { data: { all: Array(40000).fill(0) } } });',
    /declares too much/,
  ],
])("a module with too many %s does not load", async (_, body, cause) => {
  const chat = await startBot({ "dear.ts": moduleSource("Dear", body, { top }) });
  expect(chat.logged()).toMatch(cause);
});

test("a module's timers can queue only so much, and its owner can disable it all the same", async () => {
  const body = `@loader.command({ help: "h" }) async fill(mx) {
      this.mx = mx;
      await times(6, () => utils.setTimer(this.tick, { after: 10 }));
    }
    @loader.timer() tick() {
      for (let at = 0; at < 100; at++)
        utils.answer(this.mx, big.slice(0, 60000)).catch((error) => this.log.warn(error.message));
    }`;
  const chat = await startBot({ "dear.ts": moduleSource("Dear", body, { top }) });
  await chat.say(".fill");
  chat.server.send = (_write, signal) => new Promise((_, reject) => signal?.addEventListener("abort", reject));
  const { outbox, registry } = chat.bot.parts;
  await chat.bot.clock.advance(11_000, async () => {});
  await expect.poll(chat.logged).toContain("32 MiB of messages");
  expect(outbox.backlog.size).toBeLessThan(600);
  chat.post(".disable dear");
  await expect.poll(() => registry.module("dear").isAvailable).toBe(false);
});

test("states that time out into each other do not outrun their actions", async () => {
  const state = (to) => `{ timeout: { after: 1, to: "${to}" }, enter: () => utils.sleep("25s") }`;
  const body = `flow = workflow("w", { initial: "a", states: { a: ${state("b")}, b: ${state("a")} }, transitions: [] });
    @loader.command({ help: "h" }) async begin() { await this.flow.create({}); }
    @loader.command({ help: "h" }) async moves() { return String((await this.flow.counts()).succeeded); }`;
  const chat = await startBot({ "dear.ts": moduleSource("Dear", body, { top }) });
  await chat.say(".begin");
  await chat.advance(20_000);
  const moves = Number((await chat.say(".moves"))[0]);
  expect(moves).toBeGreaterThan(2);
  expect(moves).toBeLessThan(10);
});
