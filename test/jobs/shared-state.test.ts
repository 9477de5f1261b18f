import { join } from "node:path";
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { deferred } from "../../src/base/async.ts";
import { packageRoot } from "../../src/base/paths.ts";
import { merge } from "../../src/sdk/merge.ts";
import { GUEST, moduleSource, OWNER, startBot, webService } from "../support/bot.ts";

const list = (callback) => ({
  "list.ts": moduleSource(
    "List",
    `@loader.command({ help: "x" }) async list(mx, event) {
       const rows = [[new EmojiButton({ emoji: "➕", data: 0 })]];
       const data = { items: [], taps: 0 };
       await event.reply("List", { replyMarkup: new EmojiKeyBoard({ rows, callback: this.add, allowedSenders: "everyone", data }) });
     }
     @loader.callback() async add(ctx) {
       ctx.data.taps++;
       ${callback}
       await ctx.edit(ctx.data.taps + " " + ctx.data.items);
     }`,
    { meta: { permissions: ["net:web.example"] } },
  ),
});

test.each([
  ["after the wait", 'const { body } = await ctx.mx.waitFor("reply"); ctx.data.items.push(body);'],
  ["to a list that it took before", 'ctx.data.items.push((await ctx.mx.waitFor("reply")).body);'],
])("two callbacks that wait for their users both add %s", async (_, callback) => {
  const chat = await startBot(list(callback));
  await chat.say(".list");
  for (const as of [OWNER, GUEST]) await chat.tap("➕", { as });
  await chat.answersTo(() => [chat.post("tea", { as: GUEST }), chat.post("jam")]);
  expect(chat.last().body).toBe("2 tea,jam");
});

test("a callback that has lost its turn by taking over a minute loses nobody's change", async () => {
  const slow = deferred();
  const web = webService(() => (web.requests.length === 1 ? slow.promise : { body: "quick" }));
  const callback =
    'const item = await (await utils.request("https://web.example/x")).text(); ctx.data.items.push(item);';
  const chat = await startBot(list(callback), { web });
  await chat.say(".list");
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"], shouldAdvanceTime: true });
  try {
    for (const as of [OWNER, GUEST]) chat.bot.tap(chat.last(), as, "➕");
    await expect.poll(() => web.requests).toHaveLength(1);
    await vi.advanceTimersByTimeAsync(61_000);
    await expect.poll(() => chat.last().body).toBe("2 quick");
    slow.resolve({ body: "slow" });
    await expect.poll(() => chat.last().body).toBe("2 quick,slow");
  } finally {
    vi.useRealTimers();
  }
});

test("a press that was cut short goes before one that came while the bot was down", async () => {
  const chat = await startBot(list("await utils.sleep(5); ctx.data.items.push(ctx.sender[1]);"));
  await chat.say(".list");
  await chat.tap("➕", { as: GUEST });
  await chat.bot.restart(() => chat.bot.tap(chat.last(), OWNER, "➕"));
  await chat.advance(11_000);
  expect(chat.last().body).toBe("2 g,o");
});

test("merging takes over their data where mine is unchanged, and keeps mine where theirs is", () => {
  const copy = (value) => JSON.parse(JSON.stringify(value));
  const property = fc.property(fc.jsonValue(), fc.jsonValue(), (base, other) => {
    expect(merge(copy(base), copy(base), copy(other))).toEqual(copy(other));
    expect(merge(copy(base), copy(other), copy(base))).toEqual(copy(other));
  });
  fc.assert(property, { seed: 3, numRuns: 500 });
  expect(merge({ a: [1], n: 0 }, { a: [1, 2], n: 0, m: 1 }, { a: [1, 3], n: 5 })).toEqual({ a: [1, 3, 2], n: 5, m: 1 });
});

test("db.update gives everyone a place of their own, and keeps an expiry", async () => {
  const chat = await startBot({
    "queue.ts": moduleSource(
      "Queue",
      `@loader.command({ help: "x", allowedFor: "everyone" }) async join(mx, event) {
         return "place " + (await this.db.update("queue", (queue = []) => { queue.push(event.sender); return queue; })).length;
       }
       @loader.command({ help: "x" }) async many() {
         await this.db.set("n", 0, { ttl: "1h" });
         await Promise.all(Array.from({ length: 300 }, () => this.db.update("n", (n) => n + 1)));
       }
       @loader.command({ help: "x" }) async n() { return String(await this.db.get("n")); }
       @loader.command({ help: "x" }) async slip() { await this.db.update("queue", (queue) => { queue.push(0); }); }`,
    ),
  });
  const answers = await chat.answersTo(() => [..."abcde"].map((name) => chat.post(".join", { as: `@${name}:test` })));
  expect(answers.sort()).toEqual([1, 2, 3, 4, 5].map((place) => `place ${place}`));
  await chat.say(".many");
  expect(await chat.say(".n")).toEqual(["300"]);
  await chat.advance(3_700_000);
  expect(await chat.say(".n")).toEqual(["undefined"]);
  await chat.say(".slip");
  expect(chat.logged()).toContain("must return the new value");
  expect(await chat.say(".join")).toEqual(["place 6"]);
});

test.each([
  ["may redact", { botLevel: 50 }],
  ["may not redact", { botLevel: 0 }],
  ["is its owner's account", { userId: OWNER }],
])("a bot that %s counts on after its database is put back to any moment", { timeout: 120_000 }, async (_, options) => {
  for (let moment = 0; moment < 3; moment++) {
    const chat = await startBot({}, { ...options, paths: [join(packageRoot, "community", "counter.ts")] });
    const { bot, server } = chat;
    const moments = [];
    for (const act of [() => chat.say(".counter"), () => chat.tap("➕"), () => chat.tap("➕")]) {
      moments.push({ snapshot: bot.store.snapshot(), position: server.position });
      await act();
    }
    const before = server.events.length;
    await bot.restart(() => {
      bot.restore(moments[moment].snapshot);
      server.rewind(moments[moment].position);
    });
    expect(server.events.slice(before).filter(({ type }) => type === "m.room.message")).toEqual([]);
    await chat.tap("➕");
    expect(bot.messages()).toMatchObject([{ body: "Count: 3" }]);
    expect(chat.last().buttons.toSorted()).toEqual(["➕", "➖"]);
  }
});

test("an entry that a callback holds stays its own when the list moves, and goes to nobody else when it is removed", () => {
  const base = [{ user: "ann" }, { user: "bob" }, { user: "cat" }];
  const mine = structuredClone(base);
  const [ann, bob, cat] = mine;
  merge(base, mine, [{ user: "bob" }, { user: "cat", paid: true }, { user: "dan" }]);
  for (const held of [ann, bob, cat]) held.stop = held.user.toUpperCase();
  expect(mine).toEqual([{ user: "bob", stop: "BOB" }, { user: "cat", paid: true, stop: "CAT" }, { user: "dan" }]);
});

test("a callback learns that its keyboard has been closed while it waited", async () => {
  const callback = 'await ctx.mx.waitFor("reply"); if (ctx.isClosed) return "Too late"; await ctx.close();';
  const chat = await startBot(list(callback));
  await chat.say(".list");
  for (const as of [OWNER, GUEST]) await chat.tap("➕", { as });
  expect(await chat.say("first")).toEqual([]);
  expect(await chat.say("second", { as: GUEST })).toEqual(["Too late"]);
});
