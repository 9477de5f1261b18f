import { expect, test } from "vitest";
import { moduleSource, OWNER, startBot } from "../support/bot.ts";

const HOUR = 3_600_000;
const SOURCE = moduleSource(
  "Desk",
  `@loader.command({ help: "Board" })
  async board(mx, event) {
    const replyMarkup = new EmojiKeyBoard({ rows: [[new EmojiButton({ emoji: "✅" })]], callback: this.pressed, ttl: "3d" });
    await utils.answer(mx, "Board", { event, replyMarkup });
  }
  @loader.callback()
  async pressed(ctx) { await utils.cancelTimer("deadline"); await ctx.reply("pressed"); }
  @loader.command({ help: "Ask" })
  async ask(mx, event) {
    const answer = await mx.waitFor("reply", { text: "Which?", timeout: "1h" });
    return "got " + answer?.body;
  }
  @loader.command({ help: "Sets a deadline" })
  async deadline() { await utils.setTimer(this.overdue, { id: "deadline", after: "1h" }); }
  @loader.timer()
  async overdue() { return "overdue"; }
  @loader.watcher(/tea/)
  async tea() { return "tea?"; }`,
);

/** Stops the bot, does `act` a minute later, and starts the bot after two days. */
async function awayFor({ bot, answersTo }, act) {
  const skip = (ms) => bot.clock.advance(ms, () => {});
  return answersTo(() =>
    bot.restart(async () => {
      await skip(60_000);
      act();
      await skip(48 * HOUR);
    }),
  );
}

test("a press on an open keyboard counts however long the bot was away", async () => {
  const t = await startBot({ "desk.ts": SOURCE });
  await t.say(".board");
  const board = t.last();
  expect(await awayFor(t, () => t.bot.tap(board, OWNER, "✅"))).toEqual(["pressed"]);
});

test("a press that was made in time cancels a timer that fell due later, and another event only delays it", async () => {
  const t = await startBot({ "desk.ts": SOURCE });
  await t.say(".board");
  const board = t.last();
  await t.say(".deadline");
  expect(await awayFor(t, () => t.bot.tap(board, OWNER, "✅"))).toEqual(["pressed"]);
  await t.say(".deadline");
  expect(await awayFor(t, () => t.post("tea"))).toEqual(["overdue"]);
});

test("an answer that was given in time counts", async () => {
  const t = await startBot({ "desk.ts": SOURCE });
  await t.say(".ask");
  expect(await awayFor(t, () => t.post("blue"))).toEqual(["got blue"]);
});

test("an old command or message runs nothing, and is logged", async () => {
  const t = await startBot({ "desk.ts": SOURCE });
  expect(await awayFor(t, () => [t.post(".board"), t.post("tea")])).toEqual([]);
  expect(t.logs.filter(({ msg }) => msg.includes("limits.eventAge"))).toMatchObject([
    { msg: "The command board was dropped, as it is older than limits.eventAge", sender: OWNER, minutes: 2880 },
    { msg: "An event was dropped, as it is older than limits.eventAge" },
  ]);
  expect(await t.say("tea")).toEqual(["tea?"]);
});
