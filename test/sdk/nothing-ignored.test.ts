import { expect, test } from "vitest";
import { exists, fitsShape } from "../../src/sdk/handlers/shape.ts";
import { GUEST, moduleSource, OWNER, startBot } from "../support/bot.ts";

const top = `import { answerBy, buttonRouter, filters, workflow } from "keymoji";
const Ask = statesGroup("Ask", ["person"]);
const job = workflow("job", {
  data: z.object({ paid: z.boolean(), note: z.string().optional() }),
  states: ["new", "old", "odd"],
  initial: "new",
  guards: {
    aged: "now - instance.enteredAt >= 60000 && note == null",
    misspelt: { any: ["paid || payed", "data.nte", { attribute: "instance.stat", is: "==", value: 1 }] },
  },
  transitions: [{ from: "new", to: "old", guards: ["aged"] }, { from: "*", to: "odd", guards: ["misspelt"] }],
});`;
const body = `
strings = { bold: "<b>Done</b>", bare: "Done" };
router = buttonRouter("r").on(/^product_(\\d+)$/g, (ctx, [, id]) => "product " + id).otherwise(() => "other");
onInstall() { return false; }
@loader.command({ help: "h" }) count() { return 7; }
@loader.command({ help: "h" }) fine() { this.log.info("a " + this.t("bold")); return this.t("bare") + "!"; }
@loader.command({ help: "h" }) joined() { return this.t("bold") + "!"; }
@loader.command({ help: "h" }) async shop(mx, event) {
  const rows = [[new EmojiButton({ emoji: "🍎", data: "product_12" }), new EmojiButton({ emoji: "🍐", data: "product_x" })]];
  await event.reply("Shop", { replyMarkup: new EmojiKeyBoard({ rows, callback: this.router }) });
}
@loader.command({ help: "h" }) async ask(mx, event) { await mx.fsm.setState(event, Ask.person); }
@loader.state(Ask.person, { schema: z.object({ age: z.int(), name: z.string().optional() }) })
person(mx, event, ctx, value) { return JSON.stringify(value); }
@loader.command({ help: "h" }) async make() {
  const { id } = await job.create({ paid: true });
  return JSON.stringify((await job.merge(id, { note: undefined, colour: "red" })).data);
}
@loader.command({ help: "h" }) async move(mx, event) { return (await job.transition("1", event.args)).status; }
@loader.command({ help: "h" }) async emit(mx, event) { await utils.emit(event.args, 1); }
@loader.command({ help: "h" }) json() { return String(utils.fitsShape([{ a: null }], { "[-1].a": filters.exists })); }`;
const ears = `
import { loader } from "keymoji";
export const Meta = { name: "Ears", description: "Has no tags and no strings", version: "1.0.0", keymoji: "0.1.0" };
export class EarsModule extends loader.Module {
  heard = [];
  @loader.on("*") all(mx, event) { this.heard.push("* " + event.type); }
  @loader.on("org.example.*") some(mx, event) { this.heard.push("org " + event.type); }
  @loader.listen("*") any(mx, data, name) { this.heard.push("any " + name); }
  @loader.listen("*:Paid") paid(mx, data, name) { this.heard.push("paid " + name); }
  @loader.listen("Other:*") other(mx, data, name) { this.heard.push("other " + name); }
  @loader.command({ help: "h" }) told() { return this.heard.splice(0).filter((line) => line !== "* m.room.message").join("; ") || "nothing"; }
}`;

test("what an author writes works, or is warned of once", async () => {
  const { say, tap, last, logs, advance, server, roomId, answersTo } = await startBot({
    "a.ts": moduleSource("A", body, { top }),
    "ears.ts": ears,
  });
  const warnings = () => logs.splice(0).flatMap(({ level, msg }) => (level >= 40 ? msg : []));
  expect(warnings()).toEqual([expect.stringMatching(/^onInstall returned false.*throw an Error/)]);

  await answersTo(() => server.post(roomId, GUEST, "org.example.score", {}));
  await answersTo(() => server.post(roomId, GUEST, "m.room.topic", { topic: "a" }, { stateKey: "" }));
  await say(".emit paid");
  await say(".emit sent");
  expect((await say(".told"))[0].split("; ").slice(-6)).toEqual([
    ...["* org.example.score", "org org.example.score", "* m.room.topic"],
    ...["any a:paid", "paid a:paid", "any a:sent"],
  ]);

  expect([await say(".count"), await say(".count"), await say(".fine")]).toEqual([[], [], ["Done!"]]);
  expect(warnings()).toEqual([expect.stringMatching(/count returned a number.*String\(value\)/)]);
  expect([await say(".joined"), await say(".joined")]).toEqual([["<b>Done</b>!"], ["<b>Done</b>!"]]);
  expect(warnings()).toEqual([expect.stringContaining("Join it with html")]);

  expect(await say(".make")).toEqual(['{"paid":true}']);
  expect(warnings()).toEqual([expect.stringContaining("The field colour was not stored")]);
  expect(await say(".move old")).toEqual(["guard_failed"]);
  await advance(60_000);
  expect([await say(".move old"), warnings()]).toEqual([["success"], []]);
  expect(await say(".move odd")).toEqual(["success"]);
  expect(warnings().map((line) => /unknown name (\S+),/.exec(line)?.[1])).toEqual([
    "payed",
    "data.nte",
    "instance.stat",
  ]);

  await say(".shop");
  const message = last();
  const pressed = [await tap("🍎", { message }), await tap("🍎", { message }), await tap("🍐", { message })];
  expect(pressed.flat()).toEqual(["product 12", "product 12", "other"]);
  expect(await say(".json")).toEqual(["true"]);

  await say(".ask");
  expect(await say("42")).toEqual(['{"age":42}']);
  expect(await say("42 Ann Lee")).toEqual(['{"age":42,"name":"Ann Lee"}']);
  expect(await say('{"age": 3}')).toEqual(['{"age":3}']);
  expect((await say("old"))[0]).toMatch(/^age: /);
});

test("a repost replaces its status, and nothing else", async () => {
  const body = `
  @loader.command({ help: "h", allowedFor: "everyone", use: [answerBy("repost")] }) async each(mx, event) {
    for (const text of event.args.split(",")) await event.reply(text);
  }
  @loader.command({ help: "h", allowedFor: "everyone" }) async last(mx, event) {
    await event.reply(html\`<i>Fetching…</i>\`);
    await event.reply("Result", { by: "repost" });
  }
  @loader.command({ help: "h" }) async named(mx, event) {
    const editId = event.args || (await event.reply("Wait"));
    await utils.answer(mx, "Result", { event, editId, by: "repost" }).catch((error) => event.reply(error.message));
  }`;
  const files = {
    "a.ts": moduleSource("A", body, {
      top: 'import { answerBy } from "keymoji";',
      meta: { permissions: ["moderate"] },
    }),
  };
  const { post, bot, server } = await startBot(files, { userId: OWNER, botLevel: 100 });
  /** The messages that are left of a command and its answers. */
  const left = async (text, how) => {
    const from = server.events.length;
    post(text, how);
    await bot.settle();
    const messages = server.events
      .slice(from)
      .filter(
        ({ id, type, content }) => type === "m.room.message" && !content["m.new_content"] && !server.isRedacted(id),
      );
    return messages.map(({ content }) => content.body);
  };
  expect(await left(".each Fetching…,Converting...,Result")).toEqual(["Result"]);
  expect(await left(".each One,Two")).toEqual(["One", "Two"]);
  expect(await left(".each Fetching…,Result", { as: GUEST })).toEqual(["Result"]);
  expect(await left(".last")).toEqual(["Result"]);
  expect(await left(".last", { as: GUEST })).toEqual(["Result"]);
  expect(await left(".named")).toEqual(["Result"]);

  const theirs = post("Mine", { as: GUEST }).id;
  await left(`.named ${theirs}`);
  expect(server.isRedacted(theirs)).toBe(false);
  expect(bot.messages().at(-1).body).toContain("editId must be a message that A sent");
  const content = { "m.relates_to": { "m.in_reply_to": { event_id: theirs } } };
  await left(".each Fetching…,Result", { content });
  expect(server.events.findLast(({ type }) => type === "m.room.message").content).toMatchObject({
    body: "Result",
    ...content,
  });
});

test.each([
  [{ "commits[*].id": "b" }, true],
  [{ "commits[*].id": "c" }, false],
  [{ "commits[*]": { id: "a", "files[*]": "y" } }, false],
  [{ "commits[*].files[*]": /^y/ }, true],
  [{ "commits[-1].id": "b", "commits[-2].id": "a" }, true],
  [{ "commits[-3]": exists }, false],
  [{ "none[*]": exists }, false],
  [{ "m.x.before": exists }, true],
  [{ "m.x.after": exists }, false],
  [{ "m.x[*]": exists }, false],
  [{ toString: exists }, false],
  [{ "commits.length": (count) => count > 1 }, true],
])("the shape %o fits: %s", (shape, fits) => {
  const commits = [
    { id: "a", files: ["x"] },
    { id: "b", files: ["y"] },
  ];
  expect(fitsShape({ commits, none: [], "m.x": { before: null } }, shape)).toBe(fits);
});
