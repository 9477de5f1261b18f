import { expect, test } from "vitest";
import { RequestFailure } from "../../../src/matrix/homeserver.ts";
import { app } from "../../sdk/menus-app.ts";
import { BOT, GUEST, moduleSource, OWNER, startBot } from "../../support/bot.ts";

const SHOP = app(`
  wipe = confirmation("wipe", { title: "Wipe?", destructive: true, confirm: () => "Wiped" });
  item = menu("item", { title: (name) => name, items: [{ label: "Buy", run: (ctx) => utils.answer(ctx.mx, "How many?", { event: ctx }).then(() => "Noted") }] });
  list = pagedList("list", {
    title: "List",
    source: ["🆓 Free", "Assam · 6.50 €", "c", "d", "e", "f"],
    select: (ctx, name) => ctx.open(this.item, name),
  });
  home = menu("home", { title: "Home", items: [{ label: "List", open: this.list }, { label: "Wipe", open: this.wipe }] });`);

const keyboardModule = (buttons, options = "") =>
  moduleSource(
    "Keys",
    `@loader.command({ help: "h" }) async keys(_mx, event) {
       const rows = [${buttons}.map((button) => new EmojiButton({ data: button.emoji, ...button }))];
       await event.reply("Keys", { replyMarkup: new EmojiKeyBoard({ rows, callback: this.pressed, ${options} }) });
     }
     @loader.callback() pressed(ctx) { return "Pressed " + ctx.payload; }`,
  );

const standing = ({ server, last }, message = last()) => server.reactionsTo(message.id).map(({ key }) => key);

test("a screen shows only its own keys, the arrow first, and closing leaves no reaction behind", async () => {
  const chat = await startBot({ "app.ts": SHOP });
  const { say, tap, last } = chat;
  await say(".go home");
  await tap("1️⃣");
  expect(last().buttons).toEqual(["➡️", "1️⃣", "2️⃣", "3️⃣", "4️⃣", "5️⃣", "↩️", "⬅️"]);
  await tap("4️⃣");
  expect(new Set(standing(chat))).toEqual(new Set(["1️⃣", "↩️", "✖️"]));
  await tap("👍");
  await tap("✖️");
  expect([last().body, standing(chat)]).toEqual(["Closed.", ["👍"]]);
});

test("a primary button goes first, and the author is warned once of a keyboard that will be folded", async () => {
  const buttons = '[..."abcdefghi"].map((emoji) => ({ emoji, primary: emoji === "c" }))';
  const { say, last, logged } = await startBot({ "keys.ts": keyboardModule(buttons) });
  for (const _ of [1, 2]) await say(".keys");
  expect(last().buttons.join("")).toBe("cabdefghi");
  expect(logged().match(/more than 8 buttons/g)).toHaveLength(1);
});

test("the second tap of a double tap confirms nothing, though a deliberate one does", async () => {
  const files = {
    "keys.ts": keyboardModule('[{ emoji: "🗑️", confirms: true }, { emoji: "a" }]', "removeClicked: false"),
  };
  const { say, tap, last, advance } = await startBot(files, { doubleTapMs: 60_000 });
  await say(".keys");
  const message = last();
  expect(await tap("a", { message })).toEqual(["Pressed a"]);
  // The tapped chip has jumped to the front, and 🗑️ is where it was.
  expect(await tap("🗑️", { message })).toEqual([]);
  await advance(61_000);
  expect(await tap("🗑️", { message })).toEqual(["Pressed 🗑️"]);
});

test("chips stay in place for a moment, so that a new confirming key does not slide under the pointer", async () => {
  const chat = await startBot({ "app.ts": SHOP }, { doubleTapMs: 60_000 });
  const { say, tap, last, advance } = chat;
  await say(".go home");
  await tap("2️⃣");
  expect(last().buttons).toEqual(["1️⃣", "2️⃣", "✖️", "🗑️", "↩️"]);
  await tap("1️⃣");
  await advance(180_000);
  expect(standing(chat)).toEqual(["✖️", "🗑️", "↩️"]);
});

test("a bare number, word or label presses its sender's own menu, which goes on below, also after a restart", async () => {
  const { say, bot, shown, last } = await startBot({ "app.ts": SHOP });
  await say(".go home", { as: GUEST });
  const first = last();
  const type = (text) => say(text, { as: GUEST });
  expect(await say("1")).toEqual([]);
  expect(await type("1")).toEqual([expect.stringContaining("1 / 2")]);
  expect(shown(first.id)).toMatchObject({ body: first.body, buttons: [] });
  await bot.restart();
  expect(await type("Next")).toEqual([expect.stringContaining("2 / 2")]);
  await type("previous");
  expect(await type("free")).toEqual([expect.stringMatching(/^🆓 Free/)]);
  await type("back");
  expect(await type("Assam")).toEqual([expect.stringMatching(/^Assam/)]);
  expect(await type("buy"), "what the item has asked stays last").toEqual(["How many?"]);
  expect(await type("close")).toEqual(["Closed."]);
  expect(await type("1")).toEqual([]);
});

test("a bare message is no press where it may mean something else", async () => {
  const { say, tap, last, advance } = await startBot({ "app.ts": SHOP });
  await say(".go home");
  expect(await say("1 or 2")).toEqual([]);
  expect(await say("1", { content: { "m.relates_to": { rel_type: "m.thread", event_id: "$other" } } })).toEqual([]);
  await advance(1000);
  await say("How many do you need?", { as: GUEST });
  expect(await say("2")).toEqual([]);
  await advance(1000);
  await tap("2️⃣");
  await advance(11 * 60_000);
  expect(await say("yes")).toEqual([]);
  expect(last().body).toMatch(/^Wipe\?/);
});

test("under a rate limit a menu says that it can be typed to, and the status says how to lift the limit", async () => {
  const { say, server, advance, last } = await startBot({ "app.ts": SHOP });
  expect((await say(".status"))[0]).not.toContain("override_ratelimit");
  const send = server.send;
  server.send = async () => {
    server.send = send;
    throw new RequestFailure("throttled", "Too Many Requests", { retryAfterMs: 5000 });
  };
  await say(".ping");
  await advance(10_000);
  await say(".go list");
  await advance(5000);
  expect(last().body).toContain("Type a number");
  await say(".status");
  await advance(10_000);
  expect(last().body).toContain(`/_synapse/admin/v1/users/${encodeURIComponent(BOT)}/override_ratelimit`);
});

test.each([
  { botLevel: 50, chips: 1, line: /Sushi: 0\s*\n/ },
  { botLevel: 0, chips: 2, line: /Sushi: 0 +\(1 tap is from a changed vote\)/ },
])(
  "a poll's figures agree with its chips after a changed vote, at power $botLevel",
  async ({ botLevel, chips, line }) => {
    const chat = await startBot({}, { paths: ["community/poll.ts"], botLevel });
    await chat.say(".poll Lunch? Sushi Pizza");
    for (const key of ["1️⃣", "2️⃣"]) await chat.tap(key, { as: OWNER });
    expect(standing(chat).filter((key) => key === "1️⃣")).toHaveLength(chips);
    expect(standing(chat).filter((key) => key === "2️⃣")).toHaveLength(2);
    expect(chat.last().body).toMatch(line);
  },
);
