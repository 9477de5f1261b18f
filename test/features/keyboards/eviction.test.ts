import { expect, test } from "vitest";
import { moduleSource, OWNER, startBot } from "../../support/bot.ts";

const HOUR = 3_600_000;
const FULL = expect.stringContaining("limits.storage");

// Sizes are in thousands of bytes, of which the quota holds 1,048.
const board = moduleSource(
  "Board",
  `flow = workflow("job", { states: ["open", "done"], initial: "open", transitions: [{ from: "open", to: "done", emoji: "✅" }] });
  @loader.command({ help: "h" }) async open(mx, event) {
    const [size, ttl = 0] = event.args.split(" ");
    const rows = [[new EmojiButton({ emoji: "👍", data: 0, label: "Yes" })]];
    const replyMarkup = new EmojiKeyBoard({ rows, ttl, callback: this.pressed, data: "x".repeat(size * 1000) });
    await event.reply("board", { replyMarkup }).catch((error) => event.reply(error.message));
  }
  @loader.callback() async pressed(ctx) { await utils.answer(ctx.mx, "pressed"); }
  @loader.command({ help: "h" }) async store(mx, event) {
    const [key, size] = event.args.split(" ");
    return this.db.set(key, "x".repeat(size * 1000)).then(() => "stored", (error) => error.message);
  }
  @loader.command({ help: "h" }) async job(mx, event) { await this.flow.card((await this.flow.create({})).id, { event }); }`,
  { top: 'import { workflow } from "keymoji";' },
);

async function startBoard() {
  const chat = await startBot({ "board.ts": board }, { config: { limits: { storage: 1 } } });
  const { bot } = chat;
  /** Sends each command, and gives the messages that answer them. */
  async function send(...commands) {
    const messages = [];
    for (const command of commands) {
      await chat.say(command);
      messages.push(chat.last());
      await chat.advance(10_000);
    }
    return messages;
  }
  const areOpen = (messages) => messages.map(({ id }) => bot.parts.keyboards.onMessage(id) !== undefined);
  const rowsFor = (table, { id }) => bot.store.all(`SELECT 1 FROM ${table} WHERE message_id = ?`, id).length;
  return { ...chat, send, areOpen, rowsFor };
}

test("keyboards stay until storage is full; then the least recently pressed goes, and nothing is sent for it", async () => {
  const { bot, server, send, areOpen, rowsFor, tap, say, advance, logged } = await startBoard();
  const old = await send(".open 250", ".open 250", ".open 250", ".open 250");
  bot.parts.keyboards.table.addEdit(old[2].id, "$edit");
  expect(await tap("👍", { message: old[0] })).toEqual(["pressed"]);
  const reply = { "m.relates_to": { "m.in_reply_to": { event_id: old[1].id } } };
  expect(await say("yes", { content: reply })).toEqual(["pressed"]);
  await advance(2 * HOUR);
  expect(areOpen(old)).toEqual([true, true, true, true]);

  const before = server.events.length;
  await send(".open 250");
  expect(areOpen(old)).toEqual([true, true, false, true]);
  expect(server.events.slice(before).map(({ type }) => type)).toEqual([
    "m.room.message",
    "m.room.message",
    "m.reaction",
  ]);
  expect(logged()).toContain("least recently used keyboards");
  expect(await tap("👍", { message: old[2] })).toEqual([]);
  expect(await tap("👍", { message: old[3] })).toEqual(["pressed"]);
  await advance(26 * HOUR);
  expect([rowsFor("reactions", old[2]), rowsFor("keyboard_edits", old[2])]).toEqual([0, 0]);
});

test("keyboards in use stay, and so does one with a press waiting", async () => {
  const { bot, send, areOpen, say, advance } = await startBoard();
  const old = await send(".open 500", ".open 500");
  expect([await say(".open 100"), await say(".store a 100")]).toEqual([[FULL], [FULL]]);
  await advance(2 * HOUR);
  bot.store.transaction(() => {
    const task = JSON.stringify({ press: { messageId: old[0].id, sender: OWNER } });
    bot.store.run("INSERT INTO inbox (id, lane, task) VALUES ('$tap', '', ?)", task);
    // The other storage engines ask this way.
    expect(bot.parts.quota.hasRoom("board", 100_000)).toBe(true);
    bot.store.run("DELETE FROM inbox WHERE id = '$tap'");
  });
  expect(areOpen(old)).toEqual([true, false]);
});

test("data takes room from keyboards, but not their last share, and not for a write that cannot fit", async () => {
  const { send, areOpen, say, advance } = await startBoard();
  const old = await send(".open 400", ".open 400", ".open 50", ".open 50");
  await advance(2 * HOUR);
  expect([await say(".store a 1000"), areOpen(old)]).toEqual([[FULL], [true, true, true, true]]);
  expect([await say(".store a 940"), areOpen(old)]).toEqual([["stored"], [false, false, true, true]]);
  expect([await say(".store b 40"), areOpen(old)]).toEqual([[FULL], [false, false, true, true]]);
  expect([await say(".open 40"), areOpen(old)]).toEqual([["board\n\n👍 Yes"], [false, false, false, true]]);
});

test("the cards of unfinished work, and keyboards with a ttl, go last", async () => {
  const { send, areOpen, rowsFor, tap, advance } = await startBoard();
  const old = await send(".job", ".open 300 30d", ".job");
  await tap("✅");
  old.push(...(await send(".open 700")));
  await advance(2 * HOUR);
  await send(".open 100", ".open 600");
  expect(areOpen(old)).toEqual([true, true, false, false]);
  expect([rowsFor("workflow_cards", old[0]), rowsFor("workflow_cards", old[2])]).toEqual([1, 0]);
  await send(".open 200");
  expect(areOpen(old)).toEqual([false, false, false, false]);
});
