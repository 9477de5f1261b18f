import { expect, test } from "vitest";
import { Steps } from "../../src/jobs/steps.ts";
import { Run } from "../../src/sandbox/run.ts";
import { GUEST, moduleSource, OWNER, startBot } from "../support/bot.ts";

const asker = moduleSource(
  "Asker",
  `@loader.command({ help: "x" }) async sum(mx) {
     const round = await this.db.increment("rounds");
     const first = await mx.waitFor("reply", { text: "First?" });
     const second = first && (await mx.waitFor("reply", { timeout: "30s" }));
     return second ? "round " + round + ": " + (Number(first.body) + Number(second.body)) : "gave up";
   }
   @loader.command({ help: "x" }) async pick(mx) {
     const rows = [[new EmojiButton({ emoji: "🍎", data: "apple" }), new EmojiButton({ emoji: "🍐", data: "pear" })]];
     return (await mx.waitFor("press", { text: "Which?", rows, timeout: 60 }))?.payload ?? "neither";
   }`,
);

test("waitFor takes the user's next messages in order, nobody else's, and goes on after a restart", async () => {
  const chat = await startBot({ "asker.ts": asker });
  expect(await chat.say(".sum")).toEqual(["First?"]);
  await chat.say("100", { as: GUEST });
  expect(await chat.answersTo(() => ["1", "2"].map((body) => chat.post(body)))).toEqual(["round 1: 3"]);
  await chat.say(".sum");
  await chat.say("10");
  expect(await chat.answersTo(() => chat.bot.restart(() => chat.post("20")))).toEqual(["round 2: 30"]);
  expect(chat.bot.store.all("SELECT * FROM waits")).toEqual([]);
});

test("waitFor ends at its timeout, or at a command", async () => {
  const chat = await startBot({ "asker.ts": asker });
  await chat.say(".sum");
  await chat.say("1");
  expect(await chat.answersTo(() => chat.advance(30_000))).toEqual(["gave up"]);
  await chat.say(".sum");
  expect((await chat.say(".ping")).sort()).toEqual(["gave up", "🏓 Pong!"]);
});

test("waitFor awaits one press, also over a restart, and closes its keyboard", async () => {
  const chat = await startBot({ "asker.ts": asker });
  await chat.say(".pick");
  const message = chat.last();
  await chat.bot.restart();
  expect(await chat.tap("🍎", { as: GUEST })).toEqual([]);
  expect(await chat.tap("🍐")).toEqual(["pear"]);
  expect(chat.shown(message.id).buttons).toEqual([]);
  await chat.say(".pick");
  expect(await chat.answersTo(() => chat.advance(61_000))).toEqual(["neither"]);
  expect(chat.bot.messages().at(-2).buttons).toEqual([]);
});

test.each([
  ["reply", ".sum", (chat) => ["1", "2"].map((body) => chat.post(body)), "round 1: 3", "gave up"],
  ["press", ".pick", (chat) => chat.bot.tap(chat.last(), OWNER, "🍐"), "pear", "neither"],
])(
  "a %s counts by when it was sent, if the wait runs out while the bot is down",
  async (_, ask, answer, good, late) => {
    const chat = await startBot({ "asker.ts": asker });
    const downtime = (before, after) =>
      chat.answersTo(async () => {
        await chat.bot.restart(async () => {
          await chat.bot.clock.advance(before, async () => {});
          answer(chat);
          await chat.bot.clock.advance(after, async () => {});
        });
        await chat.advance(1);
      });
    await chat.say(ask);
    expect(await downtime(5000, 300_000)).toEqual([good]);
    await chat.say(ask);
    expect(await downtime(300_000, 5000)).toEqual([late]);
  },
);

test("waits that a module never collects cannot fill the disk", async () => {
  const { bot, roomId } = await startBot({}, { config: { limits: { storage: 1 } } });
  const caller = { key: "hoarder", name: "Hoarder", builtin: false, permissions: [] };
  const context = { roomId, sender: GUEST, eventId: "$any" };
  const start = () => new Run(caller, context, Steps.unrecorded(bot.store), new AbortController());
  const open = (run) => bot.parts.calls.perform("waits.open", { takesReply: false, timeout: 60 }, run);
  const leave = async (result, run = start()) =>
    bot.parts.calls.perform("waits.resolve", { id: await open(run), result }, run);

  await leave("x".repeat(600_000));
  await expect(leave("x".repeat(600_000))).rejects.toThrow("limits.storage");
  const run = start();
  await leave(1, run);
  await expect(leave(1, run)).rejects.toThrow("only one wait");
  await Promise.allSettled(Array.from({ length: 1000 }, () => open(run)));
  await expect(open(run)).rejects.toThrow("at most 1000 waits");
});

test("a wait that its handler did not await takes no message after a restart", async () => {
  const body = `@loader.command({ help: "x" }) ask(mx) { mx.waitFor("reply", { timeout: "7d" }); }
    @loader.watcher(/./) hear() { return "heard"; }`;
  const chat = await startBot({ "asker.ts": moduleSource("Asker", body) });
  await chat.say(".ask");
  await chat.bot.restart();
  expect(await chat.say("hello")).toEqual(["heard"]);
});
