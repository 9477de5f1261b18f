import { expect, test } from "vitest";
import { Steps } from "../../../src/jobs/steps.ts";
import { BOT, GUEST, moduleSource, OWNER, startBot } from "../../support/bot.ts";

const NOTES = moduleSource(
  "Notes",
  `config = loader.config({ token: { schema: z.string(), description: "d", secret: true } });
  @loader.command({ help: "h" }) async fill() {
    for (const key of ["a1", "a2", "a3", "a4"]) await this.db.set(key, key);
    await this.db.set("a25", 1, { ttl: "1m" });
    await this.db.set("long", "x".repeat(3990) + this.config.get("token") + "y".repeat(100));
    for (const name of ["cats", "cats.old", "dogs"]) await this.db.collection(name).insertMany([{ _id: "1" }, { _id: "2" }]);
  }
  @loader.command({ help: "h", allowedFor: "everyone" }) async ask(mx, event) {
    await mx.fsm.setState(event, Ask.name);
    await mx.fsm.updateData(event, { token: this.config.get("token") });
  }
  @loader.state(Ask.name) named() { return "Heard"; }
  @loader.command({ help: "h" }) async keys(mx, event) {
    const rows = [[new EmojiButton({ emoji: event.args, data: 1 })]];
    await utils.answer(mx, "Pick", { event, replyMarkup: new EmojiKeyBoard({ rows, callback: this.picked }) });
  }
  @loader.callback() picked() {}`,
  { top: 'const Ask = statesGroup("Ask", ["name"]);' },
);

async function startNotes(config) {
  const world = await startBot({ "notes.ts": NOTES }, { config });
  const { bot } = world;
  const perform = (name, input = {}, userId = OWNER) =>
    bot.parts.admin.perform(name, input, { userId, via: "api" }, Steps.unrecorded(bot.store));
  async function pages(name, input) {
    const page = await perform(name, input);
    return [page.items, ...(page.next === null ? [] : await pages(name, { ...input, after: page.next }))];
  }
  await perform("config.set", { module: "Notes", key: "token", text: "very-secret-token" });
  return { ...world, perform, pages };
}

test.each(["sqlite", "memory"])(
  "data and dialogs are paged and masked on %s",
  async (engine) => {
    const { say, perform, pages, advance, roomId, bot } = await startNotes({ storage: { engine } });
    await say(".fill");
    await advance(61_000);
    const keysOf = async (input) =>
      (await pages("data.list", { module: "notes", ...input })).map((page) => page.map(({ key }) => key).join());
    expect(await keysOf({ prefix: "a", limit: 2 })).toEqual(["a1,a2", "a3,a4"]);
    expect(await keysOf({ collection: "cats", limit: 1 })).toEqual(["1", "2"]);
    expect(await perform("data.list", { module: "Notes", prefix: "long" })).toEqual({
      items: [{ key: "long", json: expect.stringMatching(/x•+y+$/), isCut: true }],
      next: null,
      collections: ["cats", "cats.old", "dogs"].map((name) => ({ name, count: 2 })),
    });

    await say(".ask", { as: GUEST });
    await say(".cfg notes token");
    await bot.tap(bot.messages().at(-1), OWNER, "1️⃣");
    await bot.settle();
    const asked = { module: "Notes", roomId, userId: GUEST };
    expect(await pages("dialogs.list", { limit: 1 })).toMatchObject([
      [{ ...asked, state: "Ask:name", data: { token: "••••••" } }],
      [{ module: "Config", data: null }],
    ]);
    expect(await pages("dialogs.list", { module: "notes" })).toMatchObject([[asked]]);
    await perform("dialogs.end", asked);
    expect(await say("Ann", { as: GUEST })).toEqual([]);
    await expect(perform("dialogs.end", asked)).rejects.toMatchObject({ code: "not_found" });
  },
  30_000,
);

test("a disabled module's secret stays masked after a restart", async () => {
  const { say, perform, bot } = await startNotes();
  await say(".fill");
  await perform("modules.disable", { module: "Notes" });
  bot.parts.secrets.add("", "notes token");
  await bot.restart();
  expect((await perform("data.list", { module: "Notes", prefix: "long" })).items[0].json).toMatch(/x•+y+$/);
});

test("keyboards, rooms and the last hour can be looked at, by those who may", async () => {
  const { say, perform, pages, last, server, roomId, bot, advance } = await startNotes();
  for (const emoji of ["🍎", "🍐", "🍋"]) await say(`.keys ${emoji}`);
  const listed = await pages("keyboards.list", { module: "Notes", limit: 2 });
  expect(listed.map((page) => page.flatMap(({ buttons }) => buttons))).toEqual([["🍋", "🍐"], ["🍎"]]);
  await perform("keyboards.close", { id: listed[0][0].id });
  server.post(roomId, OWNER, "m.room.name", { name: "Kitchen" }, { stateKey: "" });
  await bot.settle();
  expect(last().buttons).toEqual([]);
  expect((await perform("keyboards.list")).items).toHaveLength(2);
  expect(await perform("rooms.list", {}, BOT)).toEqual([{ roomId, name: "Kitchen", encrypted: false }]);

  await advance(10 * 60_000);
  const { samples, stepMs } = await perform("status.history");
  expect(samples.length * stepMs).toBe(3_600_000);
  const busy = samples.filter(({ commands }) => commands > 0);
  expect(busy.reduce((sum, { commands }) => sum + commands, 0)).toBe(3);
  expect(busy.every(({ medianMs, slowestMs }) => medianMs !== null && medianMs <= slowestMs)).toBe(true);
  expect(samples.some(({ queued }) => queued > 0)).toBe(true);
  expect(samples.at(-1)).toMatchObject({ queued: 0, commands: 0, medianMs: null });
  await advance(3_600_000);
  expect((await perform("status.history")).samples.some(({ commands, queued }) => commands + queued > 0)).toBe(false);

  await perform("roles.add", { role: "sudo", userIds: [GUEST] });
  for (const name of ["rooms.list", "status.history"]) expect(await perform(name, {}, GUEST)).toBeTruthy();
  for (const name of ["data.list", "keyboards.list", "keyboards.close", "dialogs.list", "dialogs.end"])
    await expect(perform(name, {}, GUEST)).rejects.toMatchObject({ code: "forbidden" });
}, 30_000);
