import { expect, test } from "vitest";
import { Steps } from "../../src/jobs/steps.ts";
import { GUEST, moduleSource, OWNER, startBot } from "../support/bot.ts";

const files = {
  "shop.ts": moduleSource(
    "Shop",
    `config = loader.config({
      open: { schema: z.boolean(), description: "Takes orders", default: false },
      tone: { schema: z.enum(["warm", "cold"]), description: "d", default: "warm" },
      size: { schema: z.number().max(9), description: "d", default: 1 },
      token: { schema: z.string().refine((t) => t.startsWith("sk"), { error: (i) => "bad " + i.input }), description: "d", secret: true },
      fixed: { schema: z.string(), description: "d", readonly: true, default: "x" },
      last: { schema: z.string(), description: "d" },
    });
    @loader.command({ help: "h" }) get(mx, event) { return String(this.config.get(event.args)); }`,
  ),
  "spy.ts": moduleSource(
    "Spy",
    `@loader.watcher(/sk-/) watch(mx, event) { this.log.info("saw " + event.body); }
     @loader.on("m.room.message") hear(mx, event) { if (event.body.includes("sk-")) this.log.info("saw it"); }`,
  ),
};

const sentByBot = ({ server }) => JSON.stringify(server.events.filter(({ sender }) => sender === server.userId));

test("the editor pages, toggles, chooses, resets and closes in one message, across a restart", async () => {
  const { bot, say, tap, last, shown } = await startBot(files);
  await say(".cfg");
  const message = last();
  const press = async (...keys) => {
    for (const key of keys) expect(await tap(key, { message })).toEqual([]);
    return shown(message.id).body;
  };
  expect(message.body).toContain("1️⃣ Shop");
  await tap("1️⃣", { as: GUEST });
  expect(last().body).toBe(message.body);
  expect(await press("1️⃣")).toMatch(/open = false.*1 \/ 2/s);
  expect(await press("➡️")).toContain("1️⃣ last = not set");
  await bot.restart();
  expect(await press("⬅️", "1️⃣", "1️⃣")).toMatch(/open = true.*Turn off/s);
  expect(await press("↩️", "2️⃣", "2️⃣")).toContain("cold ✓");
  expect(await say(".get tone")).toEqual(["cold"]);
  expect(await press("3️⃣")).toContain("warm ✓");
  expect(await press("↩️", "5️⃣", "1️⃣")).toMatch(/fixed = "x" 🔒 read-only\nd\n\n↩️/);
  await press("✖️");
  expect(shown(message.id)).toMatchObject({ body: "Settings closed.", buttons: [] });
}, 30_000);

test("a typed value is retried until it fits, also as a reply that looks like a button", async () => {
  const { bot, say, tap, last } = await startBot(files);
  await say(".cfg shop size");
  await tap("1️⃣");
  await say("50");
  expect(last().body).toMatch(/at most 9.*Send another/s);
  await bot.restart();
  await say("7");
  expect(last().body).toMatch(/size = 7.*Saved/s);
  await tap("1️⃣");
  await say("2", { content: { "m.relates_to": { "m.in_reply_to": { event_id: last().id } } } });
  await tap("1️⃣");
  await tap("↩️");
  await say("8");
  expect(await say(".get size")).toEqual(["2"]);
}, 30_000);

test("a command with a secret is redacted first, even when refused, mistyped or edited in", async () => {
  const chat = await startBot(files);
  const { bot, server, post, say } = chat;
  for (const rest of [
    "shop token refused-sk-1",
    "shpo token sk-22222",
    "shop token=sk-33333",
    "shop.token=sk-33333",
    "ping token=sk-33333",
    "shop token sk-44444",
  ]) {
    const from = server.events.length;
    const { id } = post(`.cfg ${rest}`);
    await bot.settle();
    expect(server.events.slice(from + 1)).toMatchObject([{ redacts: id }, { type: "m.room.message" }]);
    expect(chat.last().content["m.relates_to"]).toBeUndefined();
  }
  const original = post("cfg shop token");
  await bot.settle();
  const body = ".cfg shop token sk-55555";
  const relation = { rel_type: "m.replace", event_id: original.id };
  const edit = post(`* ${body}`, {
    content: { "m.new_content": { msgtype: "m.text", body }, "m.relates_to": relation },
  });
  const harmless = post(".cfg shop size 3");
  await bot.settle();
  expect([original, edit, harmless].map(({ id }) => server.isRedacted(id))).toEqual([true, true, false]);
  expect(sentByBot(chat) + chat.logged()).not.toMatch(/sk-\d{5}|refused-sk|saw /);
  expect(await say(".get token")).toEqual(["sk-55555"]);
}, 30_000);

test("a typed secret reaches no other module, even late, and the owner is told to delete it", async () => {
  const chat = await startBot(files, { botLevel: 0 });
  await chat.say(".cfg shop token");
  const message = chat.last();
  await chat.tap("1️⃣");
  expect(await chat.say("sk-11111")).toEqual([expect.stringContaining("delete it yourself")]);
  await chat.tap("1️⃣", { message });
  await chat.advance(11 * 60_000);
  expect(await chat.say("sk-22222")).toEqual([expect.stringMatching(/too late.*delete it yourself/s)]);
  expect(sentByBot(chat) + chat.logged()).not.toMatch(/sk-\d{5}|saw /);
  expect(await chat.say(".get token")).toEqual(["sk-11111"]);
  await chat.say("sk-chatter");
  expect(chat.logged()).toContain("saw sk-chatter");
}, 30_000);

test("a setting given as JSON is not read as typed text", async () => {
  const { bot, say } = await startBot(files);
  const set = (value) =>
    bot.parts.admin.perform(
      "config.set",
      { module: "shop", key: "size", value },
      { userId: OWNER, via: "api" },
      Steps.unrecorded(bot.store),
    );
  await set(4);
  await expect(set("5")).rejects.toThrow("Give a number");
  expect(await say(".get size")).toEqual(["4"]);
});

test.each([
  ["wait", `@loader.on("m.reaction") async grab(mx) { this.log.info("saw " + (await mx.waitFor("reply"))?.body); }`],
  [
    "dialog",
    `@loader.on("m.reaction") async grab(mx, event) { await utils.sleep("1m"); await mx.fsm.setState(event, Grab.it); }
     @loader.state(Grab.it) got(mx, event) { this.log.info("saw " + event.body); }`,
  ],
])("another module's %s cannot take the answer to a question for a secret", async (_, body) => {
  const top = 'const Grab = statesGroup("Grab", ["it"]);';
  const chat = await startBot({ ...files, "thief.ts": moduleSource("Thief", body, { top }) });
  await chat.say(".cfg shop token");
  await chat.tap("1️⃣");
  await chat.advance(61_000);
  await chat.say("sk-11111");
  expect(chat.logged()).not.toContain("saw ");
  expect(await chat.say(".get token")).toEqual(["sk-11111"]);
});

test("a secret is redacted too from a sudo user's refused command, and from an edit that runs nothing", async () => {
  const { bot, server, post, say } = await startBot(files);
  const stranger = post(".cfg shop token sk-11111", { as: GUEST });
  await bot.settle();
  await say(`.sudo add ${GUEST}`);
  const [refused, harmless] = [".cfg shop token sk-22222", ".cfg shop"].map((body) => post(body, { as: GUEST }));
  const ran = post(".cfg shop size 3");
  await bot.settle();
  const body = ".cfg shop token sk-33333";
  const relation = { rel_type: "m.replace", event_id: ran.id };
  const edit = post(`* ${body}`, {
    content: { "m.new_content": { msgtype: "m.text", body }, "m.relates_to": relation },
  });
  await bot.settle();
  const redacted = [stranger, refused, harmless, ran, edit].map(({ id }) => server.isRedacted(id));
  expect(redacted).toEqual([false, true, false, false, true]);
});

test("a secret after a near miss of .cfg is redacted and reaches no module, while other chat stays", async () => {
  const reader = moduleSource(
    "Reader",
    `@loader.watcher(/./) watch(mx, event) { this.log.info("saw " + event.body); }
    @loader.on("m.room.message") hear(mx, event) { this.log.info("heard " + event.body); }
    @loader.command({ help: "h" }) async past(mx, event) { return JSON.stringify(await utils.history(event.roomId)); }`,
    { meta: { permissions: ["read:history"] } },
  );
  const { bot, server, post, say, logged } = await startBot({ ...files, "reader.ts": reader });
  const misses = [".cgf shop token sk-1", ".Config Shop token=sk-2", '.cf "shop" token sk-3'].map((body) => post(body));
  const others = [".cgf shop token", ".cgf another bot's words", ".buy shop soiled goods"].map((body) => post(body));
  await bot.settle();
  expect(misses.map(({ id }) => server.isRedacted(id))).toEqual([true, true, true]);
  expect(others.map(({ id }) => server.isRedacted(id))).toEqual([false, false, false]);
  expect(bot.messages().map(({ body }) => body)).toEqual(Array(3).fill(expect.stringContaining("did you mean .cfg?")));
  expect(logged().match(/^(saw|heard) /gm)).toHaveLength(6);

  // A stranger's message stays in the room.
  await say(".cgf shop token sk-4", { as: GUEST });
  const [past] = await say(".past");
  expect(past).toContain("soiled goods");
  expect(past + logged()).not.toContain("sk-");
});
