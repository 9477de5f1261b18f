import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { GUEST, moduleSource, startBot } from "../support/bot.ts";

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

test("a reminder fires once, after downtime or while its module was disabled, and can be listed and dropped", async () => {
  const chat = await startBot({}, { paths: [join(packageRoot, "community", "reminders.ts")] });
  for (const request of ["2h30m stretch", "me in 10 min to call home", "1d water the plants"])
    await chat.say(`.remind ${request}`, { as: GUEST });
  expect(await chat.say(".reminders")).toEqual(["You have no reminders here."]);
  expect(await chat.say(".forget 2", { as: GUEST })).toEqual(["Forgot: stretch"]);
  expect(await chat.say(".reminders", { as: GUEST })).toEqual(["1. call home (in 10m)\n2. water the plants (in 1d)"]);
  expect(await chat.answersTo(() => chat.bot.restart(() => chat.advance(5 * 3_600_000)))).toEqual([
    `⏰ ${GUEST}: call home`,
  ]);
  expect(chat.last().content["m.mentions"]).toEqual({ user_ids: [GUEST] });
  await chat.say(".disable reminders");
  await chat.bot.restart(() => chat.advance(24 * 3_600_000));
  await chat.say(".enable reminders");
  expect(await chat.answersTo(() => chat.advance(180_000))).toEqual([`⏰ ${GUEST}: water the plants`]);
});
