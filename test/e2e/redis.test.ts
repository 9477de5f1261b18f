import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, inject, onTestFinished, test } from "vitest";
import { createBot, memoryEngine } from "../../src/app/runtime.ts";
import { redisEngine } from "../../src/features/storage/engines/redis.ts";
import { engineContract } from "../features/storage/engines/contract.ts";
import { openStorage } from "../features/storage/engines/support.ts";
import { moduleSource, scratch } from "../support/bot.ts";
import { BotProcess, Chat, User } from "./support/index.ts";
import { Redis } from "./support/redis.ts";

const TALLY = moduleSource(
  "Tally",
  `async onLoad() { await this.db.get("n"); }
  @loader.command({ help: "h" })
  async add() { return String(await this.db.increment("n")); }
  @loader.command({ help: "h", use: [rateLimit({ count: 1, per: "1h" })] })
  async begin(mx, event) { await mx.fsm.setState(event, Talk.on); return "begun"; }
  @loader.state(Talk.on)
  async hear(mx, event) { return "heard " + event.body; }`,
  { top: `import { rateLimit } from "keymoji";\nconst Talk = statesGroup("Talk", ["on"], { scope: "user" });` },
);

let redis: Redis;
beforeAll(async () => {
  redis = await Redis.start();
}, 300_000);
afterAll(() => redis?.close());

async function startTally(owner, storage) {
  const account = await User.register("bot");
  const bot = await BotProcess.start({ account, owners: [owner], modules: { "tally.ts": TALLY }, config: { storage } });
  onTestFinished(() => bot.close());
  return { bot, chat: await Chat.open(owner, account) };
}

const answer = async (chat, text) => (await chat.ask(text)).content.body;

describe("Redis", () =>
  engineContract(
    () => redisEngine(redis.settings()),
    () => redis.settings(),
  ));

test("increments, compare-and-sets and upserts are atomic across connections", async () => {
  const settings = redis.settings();
  const bots = [1, 2, 3].map(() => openStorage(() => redisEngine(settings)));
  const race = (work) => Promise.all(bots.flatMap((bot) => Array.from({ length: 20 }, (_, n) => work(bot, n))));
  expect(new Set(await race(({ values, act }) => values.increment("m", "n", 1, act))).size).toBe(60);
  const won = await race(({ values, act }, n) => values.compareAndSet("m", { key: `k${n}`, value: 1 }, undefined, act));
  expect(won.filter(Boolean)).toHaveLength(20);
  const request = { filter: { name: "a" }, update: { $inc: { n: 1 } }, many: false, upsert: true };
  await race(({ collection }) => collection("c", ["name"])("update", request));
  expect(await bots[0].collection("c")("find")).toMatchObject([{ n: 60 }]);
});

test("two bots share their state, and an outage with a kill and a start in it only delays events", async () => {
  const owner = await User.register("owner");
  const storage = redis.settings();
  const [one, two] = await Promise.all([startTally(owner, storage), startTally(owner, storage)]);
  expect([await answer(one.chat, ".add"), await answer(two.chat, ".add")]).toEqual(["1", "2"]);
  expect([await answer(one.chat, ".begin"), await answer(two.chat, "hello")]).toEqual(["begun", "heard hello"]);
  expect(await answer(two.chat, ".begin")).toContain("try again in 60 minutes");

  const { bot, chat } = one;
  await redis.kill();
  const sent = [await owner.say(chat.roomId, ".add"), await owner.say(chat.roomId, ".add")];
  await bot.waitForLog(/storage is failing/);
  await bot.kill();
  bot.spawn();
  await bot.waitForLog(/storage is failing.*ECONNREFUSED/);
  sent.push(await owner.say(chat.roomId, ".add"));
  await redis.resume();
  expect(await answer(chat, ".add")).toBe("6");
  const replyTo = (id) =>
    chat.events.filter(({ content }) => content["m.relates_to"]?.["m.in_reply_to"]?.event_id === id);
  expect(sent.map((id) => replyTo(id).map(({ content }) => content.body))).toEqual([["3"], ["4"], ["5"]]);
  expect(bot.output).not.toContain(redis.password);

  await redis.kill();
  await owner.say(two.chat.roomId, ".add");
  await two.bot.waitForLog(/storage is failing/);
  expect(await two.bot.stop()).toBe(0);
  await redis.resume();
  await two.bot.start();
  expect(await answer(two.chat, ".add")).toBe("8");
});

test("createBot runs on an engine that it is given", async () => {
  const [account, owner] = await Promise.all([User.register("bot"), User.register("owner")]);
  const folder = scratch({ "community/tally.ts": TALLY });
  const engine = memoryEngine();
  const config = {
    matrix: { homeserver: inject("synapse").url, userId: account.id, password: account.password, encryption: false },
    owners: [owner.id],
    dataDir: join(folder, "data"),
    modules: { dir: join(folder, "community") },
    logLevel: "error",
  };
  let chat: Chat;
  for (const expected of ["1", "2"]) {
    const bot = createBot({ config, engine });
    onTestFinished(() => bot.stop());
    await bot.start();
    chat ??= await Chat.open(owner, account);
    expect(await answer(chat, ".add")).toBe(expected);
    await bot.stop();
    await bot.ended;
  }
  expect(engine.get("tally", ["v:n"])).toEqual(["2"]);
});
