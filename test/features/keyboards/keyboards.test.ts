import fc from "fast-check";
import { expect, test } from "vitest";
import { GUEST, moduleSource, OWNER, startBot } from "../../support/bot.ts";

const pad = moduleSource(
  "Pad",
  `board({ keys = ["⬅️", "➡️"], labels = [], closure, bound, ...options }) {
    const rows = [keys.map((emoji, at) => new EmojiButton({ emoji, data: emoji, label: labels[at] }))];
    return new EmojiKeyBoard({ rows, callback: closure ? (ctx) => this.pressed(ctx) : bound ? this.pressed.bind(this) : this.pressed, data: { n: 0 }, ...options });
  }
  @loader.command({ help: "h", allowedFor: "everyone" })
  async pad(mx, event) {
    const { editId, media, text = "0", ...options } = JSON.parse(event.args || "{}");
    await utils.answer(mx, text, { event, editId, media, replyMarkup: this.board(options) });
  }
  @loader.command({ help: "h" }) async total() { return String(await this.db.get("total", 0)); }
  @loader.watcher(/^1$/) one() { return "watched"; }
  @loader.callback()
  async pressed(ctx) {
    const { n } = ctx.data;
    await this.db.increment("total");
    ctx.data.n = n + 1;
    if (ctx.payload === "🔄") { await ctx.refresh(); await ctx.react("👌"); }
    await ctx.edit(ctx.data.n + " " + ctx.payload + " " + ctx.gesture);
    if (ctx.payload === "📂") await ctx.edit("Inside", { replyMarkup: this.board({}) });
    if (ctx.payload === "❌") await ctx.close();
  }`,
);

async function startPad(options) {
  const chat = await startBot({ "pad.ts": pad }, options);
  const { server, roomId } = chat;
  const open = async (spec = {}, as = OWNER) => {
    await chat.say(`.pad ${JSON.stringify(spec)}`, { as });
    await chat.bot.settle(10_000);
    return chat.last();
  };
  const react = (id, key, as = OWNER) =>
    server.post(roomId, as, "m.reaction", { "m.relates_to": { rel_type: "m.annotation", event_id: id, key } });
  const redact = (id) => server.post(roomId, OWNER, "m.room.redaction", { redacts: id });
  return { ...chat, open, react, redact };
}

const SITUATIONS = [
  ["may redact", { botLevel: 50 }],
  ["may not redact", { botLevel: 0 }],
  ["runs on the presser's account", { userId: OWNER, botLevel: 100 }],
];

test.each(SITUATIONS)("ten taps turn ten pages, slow or in a burst, when the bot %s", async (_, options) => {
  const { bot, open, tap, last, logged } = await startPad(options);
  const message = await open();
  for (let taps = 0; taps < 10; taps++) await tap("➡️");
  expect(last().body).toMatch(/^10 /);
  for (let taps = 0; taps < 10; taps++) bot.tap(message, OWNER, "➡️");
  await bot.settle();
  expect(last()).toMatchObject({ body: expect.stringMatching(/^20 /), buttons: ["⬅️", "➡️"] });
  expect(logged()).not.toContain("could not be sent");
});

test.each(SITUATIONS)(
  "taps, removals and replacements in any order add up when the bot %s",
  async (_, options) => {
    const { bot, server, post, say, shown } = await startPad(options);
    const moderator = "@moderator:test";
    const room = server.createRoom({ [moderator]: 100, [server.userId]: options.botLevel });
    // The server's answers come late, after the sync has told of what they made.
    const send = server.send.bind(server);
    server.send = async (write) => {
      const id = await send(write);
      for (let turn = 0; turn < 4; turn++) await new Promise(setImmediate);
      return id;
    };
    const step = fc.record({
      act: fc.constantFrom("owner", "owner", "guest", "moderate", "replace"),
      keys: fc.subarray(["b", "c", "d"]),
      turns: fc.nat(3),
    });
    let taps = 0;
    const property = fc.asyncProperty(fc.array(step, { minLength: 5, maxLength: 15 }), async (steps) => {
      let keys = ["a", "b"];
      const spec = (editId) => `.pad ${JSON.stringify({ keys, editId, allowedSenders: "everyone" })}`;
      await say(spec(), { room });
      const message = bot.messages().at(-1);
      for (const { act, keys: others, turns } of steps) {
        const standing = server.reactionsTo(message.id);
        if (act === "replace") {
          keys = ["a", ...others];
          post(spec(message.id), { room });
        } else if (act === "moderate") {
          const target = standing[turns % standing.length];
          if (target) server.post(room, moderator, "m.room.redaction", { redacts: target.id });
        } else {
          bot.tap(message, act === "owner" ? OWNER : GUEST, "a");
          taps++;
        }
        for (let turn = 0; turn < turns; turn++) await new Promise(setImmediate);
      }
      await bot.settle();
      expect(shown(message.id).buttons.toSorted()).toEqual(keys);
      expect(await say(".total")).toEqual([String(taps)]);
    });
    await fc.assert(property, { seed: 7, numRuns: 12, endOnFailure: true });
  },
  30_000,
);

test("only an allowed user's known key is a press, however the client spells or places it", async () => {
  const { bot, server, open, react, redact, tap, last, say } = await startPad({ botLevel: 0 });
  const { id } = await open({ keys: ["➡️", "👍"], labels: ["Next"] });
  await tap("➡️", { as: GUEST });
  await tap("🍕");
  expect(last().body).toBe("0\n\n➡️ Next");
  react(id, "➡");
  react(id, "➡");
  react(id, "👍🏽");
  await bot.settle();
  expect(last().body).toMatch(/^2 👍 add/);
  react(server.events.findLast(({ content }) => content["m.new_content"]).id, "👍");
  await bot.settle();
  expect(last().body).toMatch(/^3 /);
  const content = { "m.relates_to": { "m.in_reply_to": { event_id: id } } };
  for (const text of ["next", "1", "➡️"]) await say(text, { content });
  expect(last().body).toMatch(/^6 ➡️ text/);
  expect(await say("1", { content, as: GUEST })).toEqual(["watched"]);
  redact(id);
  react(id, "➡️");
  expect(await say(".total")).toEqual(["6"]);
});

test("a press counts before the buttons are there, and a closing one fires once", async () => {
  const { bot, server, open, react, say, last } = await startPad();
  server.onEvent = ({ id, content }) => {
    if (content.body?.startsWith("0\n")) for (const user of [OWNER, GUEST, "@third:test"]) react(id, "❌", user);
  };
  await open({ keys: ["a", "b", "❌"], labels: ["First"], allowedSenders: "everyone" });
  await bot.settle();
  expect(last()).toMatchObject({ body: "1 ❌ add", buttons: [] });
  expect(await say(".total")).toEqual(["1"]);
});

test("simultaneous presses all reach the data", async () => {
  const { bot, open, react, last } = await startPad();
  const { id } = await open({ allowedSenders: "everyone" });
  for (let user = 0; user < 20; user++) react(id, "➡️", `@user${user}:test`);
  await bot.settle();
  expect(last().body).toMatch(/^20 /);
});

test("removeClicked and keepReactions can be turned off, and refresh restores the buttons", async () => {
  const { bot, server, open, redact, tap, last } = await startPad();
  const { id } = await open({ keys: ["a", "🔄"], removeClicked: false, keepReactions: false });
  redact(server.reactionsTo(id)[0].id);
  await bot.settle();
  expect(last()).toMatchObject({ body: "0", buttons: ["🔄"] });
  await tap("🔄");
  expect(last().buttons.toSorted()).toEqual(["a", "🔄", "👌"].toSorted());
  expect(server.reactionsTo(id)).toContainEqual(expect.objectContaining({ sender: OWNER }));
});

test("a new keyboard costs an edit and the buttons that differ, and a file keeps no legend", async () => {
  const { server, open, advance, last } = await startPad();
  const { id } = await open({ keys: ["a", "b", "c"], media: { data: "hi", name: "a.txt" } });
  const before = server.events.length + 1;
  await open({ keys: ["a", "c", "d"], labels: ["First"], editId: id, text: "", ttl: 60 });
  const writes = server.events.slice(before).map(({ type }) => type);
  expect(writes).toEqual(["m.room.message", "m.reaction", "m.room.redaction"]);
  expect(last()).toMatchObject({ id, body: "a First", buttons: ["a", "c", "d"], content: { msgtype: "m.file" } });
  await advance(61_000);
  expect(last()).toMatchObject({ body: "a.txt", buttons: [] });
});

test("a method's keyboard, data and ttl survive a restart, and a closure's closes", async () => {
  const { bot, open, tap, shown, react, advance } = await startPad();
  const message = await open({ ttl: "5m", bound: true });
  const fleeting = await open({ closure: true });
  for (const target of [message, fleeting]) await tap("➡️", { message: target });
  await bot.restart();
  await tap("➡️", { message });
  expect(shown(message.id).body).toMatch(/^2 /);
  expect(shown(fleeting.id)).toMatchObject({ body: "1 ➡️ add", buttons: [] });
  await bot.restart(async () => {
    react(message.id, "➡️");
    await bot.clock.advance(301_000, async () => {});
    react(message.id, "⬅️");
  });
  await advance(1000);
  expect(shown(message.id)).toMatchObject({ body: "3 ➡️ add", buttons: [] });
});

test("a menu stays with its opener when the owner's press replaces its keyboard", async () => {
  const { open, tap, last } = await startPad();
  await open({ keys: ["📂"] }, GUEST);
  await tap("📂");
  await tap("➡️", { as: GUEST });
  expect(last()).toMatchObject({ body: "1 ➡️ add", buttons: ["⬅️", "➡️"] });
});
