// A handler that is interrupted and runs again must be unable to tell, or must stop with a word.

import { expect, test } from "vitest";
import { deferred } from "../../src/base/async.ts";
import { Steps } from "../../src/jobs/steps.ts";
import { GUEST, moduleSource, startBot, webService, writeFiles } from "../support/bot.ts";

const NET = { meta: { permissions: ["net:web.example"] } };
const command = (name, body) =>
  `@loader.command({ help: "x", allowedFor: "everyone" }) async ${name}(mx, event) { ${body} }`;
const start = (body, options) => startBot({ "m.ts": moduleSource("M", body, NET) }, options);
const dataOf = async ({ bot: { parts } }) => {
  const keys = await parts.data.keys("m", "");
  return Object.fromEntries(await Promise.all(keys.map(async (key) => [key, await parts.data.get("m", key)])));
};
const bodies = (chat) => chat.bot.messages().map(({ body }) => body);

test("parallel branches keep their own values when one request is slow at a stop", async () => {
  let slow = false;
  const web = webService(({ url }) => (slow && url.endsWith("b") ? new Promise(() => {}) : { body: url.at(-1) }));
  const chat = await start(
    command(
      "check",
      `await Promise.all(["a", "b", "c"].map(async (feed) => {
      const now = await (await utils.request("https://web.example/" + feed)).text();
      const before = await this.db.get(feed);
      await this.db.set(feed, now);
      await event.reply(feed + (before === now ? " is the same" : " has changed"));
    }));`,
    ),
    { web },
  );
  await chat.say(".check");
  slow = true;
  chat.post(".check");
  await expect.poll(() => bodies(chat)).toHaveLength(5);
  await chat.bot.restart(() => {
    slow = false;
  });
  expect(bodies(chat).slice(3).sort()).toEqual(["a is the same", "b is the same", "c is the same"]);
});

test("a request that failed is not made again, and the answer to the question about it counts", async () => {
  const web = webService(() => {
    if (web.requests.length === 1) throw new Error("reset");
    return {};
  });
  const chat = await start(
    command(
      "post",
      `for (;;) {
      try { await utils.request("https://web.example/x", { method: "POST" }); return "Posted"; } catch {}
      if ((await mx.waitFor("reply", { text: "Again?" })).body === "no") return "Cancelled";
    }`,
    ),
    { web },
  );
  await chat.say(".post");
  await chat.bot.restart();
  expect(await chat.say("no")).toEqual(["Cancelled"]);
  expect(web.requests).toHaveLength(1);
});

const pay = (first = "") =>
  command(
    "pay",
    `${first} const balance = await this.db.get("balance", 100);
    const amount = await mx.waitFor("reply", { text: "How much?" });
    await this.db.set("balance", balance - Number(amount.body));
    return "Paid";`,
  );

test.each(["reload", "restart"])("a waiting handler whose code has changed at a %s ends with a word", async (how) => {
  const chat = await start(pay());
  await chat.say(".pay", { as: GUEST });
  writeFiles(chat.folder, { "m.ts": moduleSource("M", pay('await this.db.get("fee", 0);'), NET) });
  const answers = await chat.answersTo(() => (how === "reload" ? chat.post(".reload M") : chat.bot.restart()));
  expect(answers).toContainEqual(expect.stringMatching(/^M was updated in the middle of this/));
  expect(await chat.say("10", { as: GUEST })).toEqual([]);
  expect(await dataOf(chat)).toEqual({});
  await chat.say(".pay");
  expect(await chat.say("10")).toEqual(["Paid"]);
  expect(await dataOf(chat)).toEqual({ balance: 90 });
});

test("a waiting handler goes on over a reload of the same code", async () => {
  const chat = await start(pay());
  await chat.say(".pay", { as: GUEST });
  await chat.say(".reload M");
  expect(await chat.say("10", { as: GUEST })).toEqual(["Paid"]);
});

test("an onInstall that failed runs afresh", async () => {
  const source = (key, end) => ({
    "m.ts": moduleSource("M", `async onInstall() { await this.db.set("${key}", 1); ${end} }`),
  });
  const chat = await startBot(source("wrnog", 'throw new Error("no");'));
  await chat.bot.restart(() => writeFiles(chat.folder, source("right", "")));
  expect(await dataOf(chat)).toMatchObject({ right: 1 });
});

test.each([
  "Date.now()",
  "new Date().toISOString()",
  "new (class extends Date {})().getTime()",
  "Math.random()",
  "crypto.randomUUID()",
  "crypto.getRandomValues(new Uint8Array(8)).join()",
])("a key made from %s is the same after a restart, and new for the next run", async (expression) => {
  const chat = await start(
    command(
      "note",
      `const key = "note " + ${expression};
      await this.db.set(key, "kept");
      await mx.waitFor("reply", { timeout: "1h" });
      return String(await this.db.get(key));`,
    ),
  );
  await chat.say(".note");
  await chat.bot.restart(() => chat.bot.clock.advance(60_000, async () => {}));
  expect(await chat.say("go")).toEqual(["kept"]);
  await chat.say(".note");
  expect(Object.keys(await dataOf(chat))).toHaveLength(2);
});

test("the clock runs while a handler computes, and after it has caught up", async () => {
  const chat = await start(
    command(
      "time",
      `const began = Date.now();
      while (Date.now() - began < 20);
      await mx.waitFor("reply", { timeout: "1d" });
      return [Math.floor((Date.now() - began) / 3600000), new Date(0) instanceof Date, new Date(0).constructor === Date].join();`,
    ),
  );
  await chat.say(".time");
  await chat.bot.restart(() => chat.bot.clock.advance(3 * 3_600_000, async () => {}));
  expect(await chat.say("go")).toEqual(["3,true,true"]);
});

test("a sleep goes on for what is left of it", async () => {
  const chat = await start(command("nap", 'await utils.sleep("1h"); return "awake";'));
  await chat.say(".nap");
  await chat.advance(50 * 60_000);
  await chat.bot.restart();
  expect(await chat.answersTo(() => chat.advance(9 * 60_000))).toEqual([]);
  expect(await chat.answersTo(() => chat.advance(2 * 60_000))).toEqual(["awake"]);
});

test.each([
  ["cold", [".warm", ".ask"], ""],
  ["warm", [".ask"], 'async onLoad() { if (await this.db.get("asked")) await this.greeting(); }'],
])("a handler goes on though a cache in memory is %s after the restart", async (_, commands, hook) => {
  const chat = await start(`${hook}
    async greeting() { return (this.cached ??= await this.db.get("greeting", "Hello")); }
    ${command("warm", "await this.greeting();")}
    ${command(
      "ask",
      `const greeting = await this.greeting();
      const count = await this.db.increment("asked");
      return greeting + " " + (await mx.waitFor("reply", { text: "Who?" })).body + " " + count;`,
    )}`);
  for (const text of commands) await chat.say(text);
  await chat.bot.restart();
  await chat.bot.restart();
  expect(await chat.say("Ann")).toEqual(["Hello Ann 1"]);
});

test("a handler that takes another path is stopped with a word, changes nothing, and frees what it held", async () => {
  const source = moduleSource(
    "M",
    `next = 0;
     @loader.command({ help: "x", use: [oneAtATime()] }) async book(mx, event) {
       await this.db.set("seat " + ++this.next, event.sender);
       const rows = [[new EmojiButton({ emoji: "✅", data: 0 })]];
       await mx.waitFor("press", { text: "Sure?", rows });
       return "Booked";
     }`,
    { top: 'import { oneAtATime } from "keymoji";' },
  );
  const chat = await startBot({ "m.ts": source });
  await chat.say(".book");
  await chat.tap("✅");
  await chat.say(".book");
  const [question, before] = [chat.last(), await dataOf(chat)];
  await chat.bot.parts.data.delete("m", "seat 1", { steps: Steps.unrecorded(chat.bot.store), name: "delete" });
  expect(await chat.answersTo(() => chat.bot.restart())).toEqual([
    expect.stringMatching(/^M was interrupted.*start again/),
  ]);
  expect(chat.logged()).toMatch(/handler book .*did not repeat its earlier steps.*db\.set/);
  expect(await dataOf(chat)).toEqual({ "seat 2": before["seat 2"] });
  expect(chat.shown(question.id).buttons).toEqual([]);
  expect(await chat.say(".book")).toEqual(["Sure?"]);
});

test("a request that is under way when a neighbour ends the thread is made once", async () => {
  const answered = deferred();
  const web = webService(() => answered.promise);
  const chat = await startBot(
    {
      "m.ts": moduleSource(
        "M",
        command("post", 'return (await utils.request("https://web.example/x", { body: "" })).text();'),
        NET,
      ),
      "big.ts": moduleSource("Big", command("big", "Array.prototype.indexOf.call({ length: 2 ** 40 }, 1);")),
    },
    { web, config: { limits: { cpu: "300ms" } } },
  );
  chat.post(".post");
  await expect.poll(() => web.requests).toHaveLength(1);
  chat.post(".big", { as: GUEST });
  await expect.poll(() => bodies(chat)).toEqual([expect.stringContaining("Big was stopped")]);
  answered.resolve({ body: "posted" });
  await expect.poll(() => bodies(chat).at(-1)).toBe("posted");
  expect(web.requests).toHaveLength(1);
});

test("a handler may wait for days, through restarts, and send all the while", async () => {
  const chat = await start(
    command(
      "quiz",
      `let score = 0;
      for (let round = 0; round < 3; round++) score += Number((await mx.waitFor("reply", { text: "?", timeout: "3d" })).body);
      return "Score " + score;`,
    ),
    { config: { limits: { sendsPerRun: 2 } } },
  );
  await chat.say(".quiz");
  for (const answer of ["1", "2"]) {
    await chat.advance(2 * 86_400_000);
    expect(await chat.say(answer)).toEqual(["?"]);
  }
  await chat.bot.restart();
  expect(await chat.say("3")).toEqual(["Score 6"]);
});

test("a handler that never resolves is reported, and one that only sleeps long is not", async () => {
  const chat = await start(
    command("hang", "await new Promise(() => {});") + command("nap", 'await utils.sleep("1h"); return "awake";'),
  );
  await chat.say(".hang");
  await chat.say(".nap", { as: GUEST });
  expect(await chat.answersTo(() => chat.advance(16 * 60_000))).toEqual([expect.stringMatching(/^M got stuck/)]);
  expect(chat.logged()).toContain("The command handler hang is stuck");
  expect(await chat.answersTo(() => chat.advance(3_600_000))).toEqual(["awake"]);
});

test.each([
  ["one by one", "for (const key of keys) sum += await this.db.get(key, 1);"],
  ["all at once", "for (const one of await Promise.all(keys.map((key) => this.db.get(key, 1)))) sum += one;"],
])("a handler reads many keys %s", { timeout: 90_000 }, async (_, loop) => {
  const body = `const keys = Array.from({ length: 12_000 }, (_, at) => "k" + at); let sum = 0; ${loop} return "" + sum;`;
  const chat = await start(command("sum", body), { config: { limits: { cpu: "10s" } } });
  chat.post(".sum");
  await expect.poll(() => bodies(chat), { timeout: 80_000 }).toEqual(["12000"]);
});

test("what is too large to keep is read again, and must be the same", async () => {
  const chat = await start(
    command("fill", 'await this.db.set("large", event.args.repeat(900_000));') +
      command(
        "read",
        `for (let at = 0; at < 40; at++) await this.db.get("large");
        await mx.waitFor("reply"); return "Read";`,
      ),
  );
  await chat.say(".fill x");
  await chat.say(".read");
  await chat.bot.restart();
  expect(await chat.say("go")).toEqual(["Read"]);
  await chat.say(".read");
  await chat.say(".fill y", { as: GUEST });
  expect(await chat.answersTo(() => chat.bot.restart())).toEqual([expect.stringMatching(/^M was interrupted/)]);
});

test.each([false, true])(
  "a timer that is running when its module is disabled goes on later; restart: %s",
  async (restarts) => {
    const chat = await start(`${command("set", "await utils.setTimer(this.due, { after: 1 });")}
    @loader.timer() async due() {
      const round = await this.db.increment("rounds");
      await utils.sleep("1m");
      return "Round " + round;
    }`);
    await chat.say(".set");
    await chat.advance(2000);
    await chat.say(".disable M");
    if (restarts) await chat.bot.restart();
    expect(await chat.answersTo(() => chat.advance(600_000))).toEqual([]);
    await chat.say(".enable M");
    expect(await chat.answersTo(() => chat.advance(61_000))).toEqual(["Round 1"]);
  },
);

test("on its owner's account, only a handler's first answer replaces the command, also after a restart", async () => {
  const chat = await start(command("two", 'await event.reply("first"); await utils.sleep(5); return "second";'), {
    userId: "@owner:test",
  });
  await chat.say(".two");
  await chat.bot.restart();
  await chat.advance(6000);
  expect(bodies(chat)).toEqual(["first", "second"]);
});

test("a handler sees the settings, language and prefix that it saw before, and then the new settings", async () => {
  const chat = await start(`config = loader.config({ price: { schema: z.number(), default: 10, description: "x" } });
    ${command(
      "buy",
      `const price = this.config.get("price");
      await mx.waitFor("reply", { text: [price, mx.language, mx.prefix].join() });
      return "Charged " + price + ", now " + this.config.get("price");`,
    )}`);
  expect(await chat.say(".buy", { as: GUEST })).toEqual(["10,en,."]);
  for (const text of [".cfg M price 99", ".lang room de", ".prefix !"]) await chat.say(text);
  await chat.bot.restart();
  expect(await chat.say("yes", { as: GUEST })).toEqual(["Charged 10, now 99"]);
});

test("a setting that a waiting handler once set keeps the owner's later value over a restart", async () => {
  const chat = await start(`config = loader.config({ size: { schema: z.number(), default: 0, description: "x" } });
    ${command("grow", 'await this.config.set("size", 1); await mx.waitFor("reply");')}
    ${command("size", 'return String(this.config.get("size"));')}`);
  await chat.say(".grow", { as: GUEST });
  await chat.say(".cfg M size 5");
  await chat.bot.restart();
  expect(await chat.say(".size")).toEqual(["5"]);
});

test("a handler whose cold cache now quotes another price is stopped, and a renewed token is no such change", async () => {
  let [price, tokens] = [10, 0];
  const web = webService(({ url }) => ({ body: String(url.endsWith("token") ? ++tokens : price) }));
  const chat = await start(
    `async read(path) { return (await utils.request("https://web.example/" + path)).text(); }
     async onLoad() { this.token = await this.read("token"); this.price = await this.read("price"); }
     ${command(
       "buy",
       `await utils.request("https://web.example/hold", { body: "", headers: { authorization: this.token } });
       await mx.waitFor("reply", { text: "Pay " + this.price + "?" });
       return "Charged " + this.price;`,
     )}`,
    { web },
  );
  await chat.say(".buy");
  await chat.bot.restart();
  expect(await chat.say("yes")).toEqual(["Charged 10"]);
  await chat.say(".buy");
  price = 99;
  expect(await chat.answersTo(() => chat.bot.restart())).toEqual([expect.stringMatching(/^M was interrupted/)]);
  expect(await chat.say("yes")).toEqual([]);
});

test("a handler that has sent a closure's keyboard goes on after a restart", async () => {
  const chat = await start(
    command(
      "ask",
      `const rows = [[new EmojiButton({ emoji: "a", data: 0 })]];
      await event.reply("?", { replyMarkup: new EmojiKeyBoard({ rows, callback: () => {} }) });
      return (await mx.waitFor("reply")).body;`,
    ),
  );
  await chat.say(".ask");
  await chat.bot.restart();
  expect(await chat.say("yes")).toEqual(["yes"]);
});
