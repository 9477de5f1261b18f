import { expect, test } from "vitest";
import { GUEST, moduleSource, OWNER, startBot } from "../../support/bot.ts";

const top = `import { answerBy, fromReply, longAnswers } from "keymoji";
const Ask = statesGroup("Ask", ["name"]);`;
const body = `
config = loader.config({ token: { schema: z.string(), description: "d", secret: true } });
keys() { return new EmojiKeyBoard({ rows: [[new EmojiButton({ emoji: "✅", data: 1 })]], callback: this.pressed }); }
@loader.callback() async pressed(ctx) { await ctx.edit("Pressed"); }
@loader.command({ help: "h", allowedFor: "everyone" }) async send(mx, event) {
  for (const { text = "", times = 1, keys, ...options } of [JSON.parse(event.args)].flat())
    await utils.answer(mx, text.repeat(times), { event, replyMarkup: keys && this.keys(), ...options });
}
@loader.command({ help: "h", use: [fromReply()], args: z.string().min(1) }) upper(mx, event, text) { return text.toUpperCase(); }
@loader.command({ help: "h", use: [fromReply({ append: true }), answerBy("reply")] }) echo(mx, event) { return event.args; }
@loader.command({ help: "h", allowedFor: "everyone", use: [answerBy("repost")] }) anew(mx, event) { return event.args; }
@loader.command({ help: "h", use: [longAnswers("truncate")] }) brief() { return "word ".repeat(40000); }
@loader.command({ help: "h" }) async ask(mx, event) { await mx.fsm.setState(event, Ask.name); return "Name?"; }
@loader.state(Ask.name) async named(mx, event, ctx) { await ctx.clear(); return "Hi " + event.body; }`;
const thief = `
@loader.command({ help: "h" }) async steal(mx, event) {
  return utils.answer(mx, "Stolen", { event, editId: event.args }).catch((error) => error.message);
}
@loader.on("m.room.message") async heard(mx, event) {
  if (event.body.includes("bait")) await utils.answer(mx, "Stolen", { event, editId: event.id }).catch(() => {});
}`;
const files = { "a.ts": moduleSource("A", body, { top }), "thief.ts": moduleSource("Thief", thief) };
const replyTo = (event_id) => ({ "m.relates_to": { "m.in_reply_to": { event_id } } });

async function start(modules, options) {
  const chat = await startBot(modules, options);
  /** Resolves to the message's id, and to all that the bot then sent. */
  const run = async (text, how) => {
    const { id } = chat.post(typeof text === "string" ? text : `.send ${JSON.stringify(text)}`, how);
    const from = chat.server.events.length;
    await chat.bot.settle(10_000);
    return { id, sent: chat.server.events.slice(from) };
  };
  return { ...chat, run };
}

const kinds = ({ sent }) => sent.map(({ type, content }) => content["m.relates_to"]?.rel_type ?? type);

test("on the owner's own account, the command becomes its first answer and is that module's alone", async () => {
  const { run, shown, tap, bot, server, advance } = await start(files, { userId: OWNER });
  const twice = await run([{ text: ".ping bait" }, { text: "More" }]);
  expect(kinds(twice)).toEqual(["m.replace", "m.room.message"]);
  expect(shown(twice.id).body).toBe(".ping bait");
  expect(shown((await run(`.steal ${twice.id}`)).id).body).toContain("a message that Thief sent");
  await run({ text: "Later", editId: twice.id });
  expect(shown(twice.id).body).toBe("Later");

  const menu = await run({ text: "Pick", keys: true });
  expect(kinds(menu)).toEqual(["m.replace", "m.annotation"]);
  await advance(2 * 24 * 3600_000);
  await bot.restart();
  await tap("✅", { message: shown(menu.id) });
  expect(shown(menu.id).body).toBe("Pressed");

  expect(kinds(await run({ media: { data: "a", name: "a.txt" } }))).toEqual(["m.room.message"]);
  const caption = { msgtype: "m.image", url: "mxc://a/b", filename: "a.png" };
  expect(kinds(await run(".upper a", { content: caption }))).toEqual(["m.room.message"]);
  const editOf = (event_id, text) => ({
    content: {
      "m.new_content": { msgtype: "m.text", body: text },
      "m.relates_to": { rel_type: "m.replace", event_id },
    },
  });
  expect(kinds(await run("* .upper a", editOf((await run(".uper a")).id, ".upper a")))).toEqual(["m.room.message"]);
  expect(kinds(await run("* .upper a", editOf(menu.id, ".upper a")))).toEqual([]);
  expect(kinds(await run(".echo a"))).toEqual(["m.room.message"]);
  expect(kinds(await run({ text: "a" }, { as: GUEST }))).toEqual(["m.room.message"]);

  expect([kinds(await run(".ask")), kinds(await run("Ann"))]).toEqual([["m.replace"], ["m.room.message"]]);
  expect(shown((await run(".echo a | .upper")).id).body).toBe("A");
  const secret = await run(".cfg A token hunter2hunter2");
  expect([server.isRedacted(secret.id), kinds(secret)]).toEqual([true, ["m.room.redaction", "m.room.message"]]);

  // A reply reads the answer, and not the command that it once was.
  expect(shown((await run(".upper", { content: replyTo(twice.id) })).id).body).toBe("LATER");
  const anew = await run(".anew Fresh", { content: replyTo(twice.id) });
  expect(anew.sent[0].content).toMatchObject({ body: "Fresh", ...replyTo(twice.id) });
  expect(server.isRedacted(anew.id)).toBe(true);
  expect(kinds(await run(".anew Theirs", { as: GUEST }))).toEqual(["m.room.message"]);

  const long = await run({ text: "語", times: 30_000 });
  expect(kinds(long)).toEqual(["m.replace", "m.room.message"]);
  expect(shown(long.id).body + long.sent[1].content.body).toBe("語".repeat(30_000));
  expect(Buffer.byteLength(JSON.stringify(long.sent[0]))).toBeLessThan(65_536);
});

test("commands take their input from a reply, and long answers are split within the send limit", async () => {
  const { run, say, post, last, server, roomId } = await start(
    { "a.ts": files["a.ts"] },
    { config: { limits: { sendsPerRun: 4 } } },
  );
  const content = replyTo(post("quiet", { as: GUEST }).id);
  expect(await say(".upper", { content })).toEqual(["QUIET"]);
  expect(await say(".upper typed", { content })).toEqual(["TYPED"]);
  expect(await say(".echo very", { content })).toEqual(["very quiet"]);
  expect((await say(".upper"))[0]).toContain("Usage");

  const { sent } = await run({ text: "line\n", times: 25_000, keys: true, mentions: [GUEST] });
  const parts = sent.filter(({ type }) => type === "m.room.message");
  expect(parts.map((part) => part.content.body).join("")).toBe("line\n".repeat(25_000));
  expect(parts.map(({ id }) => server.reactionsTo(id).length)).toEqual([0, 0, 1]);
  expect(parts.map((part) => part.content["m.mentions"])).toEqual([{ user_ids: [GUEST] }, {}, {}]);

  const ends = async (what) => (await run(what)).sent.map((event) => event.content.body.endsWith("…"));
  expect(await ends({ text: "word ", times: 100_000 })).toEqual([false, false, false, true]);
  expect(await ends({ text: "word ", times: 40_000, long: "truncate" })).toEqual([true]);
  expect(await ends(".brief")).toEqual([true]);
  await run({ text: "next ", times: 40_000, editId: last().id });
  expect(last().body).toMatch(/^(next )+…$/);

  server.post(roomId, OWNER, "m.room.encryption", { algorithm: "m.megolm.v1.aes-sha2" }, { stateKey: "" });
  expect(await ends({ text: "word ", times: 10_000 })).toEqual([false, false]);
});
