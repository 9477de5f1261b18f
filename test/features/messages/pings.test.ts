import { expect, test } from "vitest";
import { BOT, GUEST, moduleSource, OWNER, startBot } from "../../support/bot.ts";

const SOURCE = moduleSource(
  "Crier",
  `@loader.command({ help: "Sends the first, and edits it into each of the rest" })
  async cry(mx, event) {
    const [first, ...edits] = JSON.parse(event.args);
    const editId = await utils.answer(mx, "tea", { event, ...first });
    for (const edit of edits) await utils.answer(mx, "more tea", { event, editId, ...edit });
  }
  @loader.command({ help: "Edits" })
  async amend(mx, event) { await utils.answer(mx, "cake", { event, ...JSON.parse(event.args) }); }
  @loader.watcher(/^tea$/)
  async hear() { return "heard"; }`,
);

async function startCrier() {
  const t = await startBot({ "crier.ts": SOURCE });
  /** The kind of each event that the command makes, and whom it notifies. */
  async function sentBy(command, options) {
    const { length } = t.server.events;
    await t.say(`.${command} ${JSON.stringify(options)}`);
    const sent = t.server.events.slice(length).filter(({ sender }) => sender === BOT);
    return sent.map(({ content }) => [content.msgtype, content["m.mentions"]]);
  }
  return { ...t, sentBy };
}

test("an answer is a notice unless it pings or its module chooses", async () => {
  const { sentBy } = await startCrier();
  expect(await sentBy("cry", [{}])).toEqual([["m.notice", {}]]);
  expect(await sentBy("cry", [{ mentions: [GUEST] }])).toEqual([["m.text", { user_ids: [GUEST] }]]);
  expect(await sentBy("cry", [{ mentions: "@room" }])).toEqual([["m.text", { room: true }]]);
  expect(await sentBy("cry", [{ kind: "emote" }])).toEqual([["m.emote", {}]]);
  expect(await sentBy("cry", [{ kind: "notice", mentions: [GUEST] }])).toEqual([["m.notice", { user_ids: [GUEST] }]]);
});

test("an edit pings only those whom it newly names, also after a restart, and keeps its kind", async () => {
  const { sentBy, last, bot, server } = await startCrier();
  await sentBy("cry", [{ mentions: [GUEST] }]);
  const editId = last().id;
  await bot.restart();
  expect(await sentBy("amend", { editId, mentions: [GUEST, OWNER] })).toEqual([["m.text", { user_ids: [OWNER] }]]);
  expect(server.events.at(-1).content["m.new_content"]["m.mentions"]).toEqual({ user_ids: [GUEST, OWNER] });
  expect(await sentBy("amend", { editId, mentions: [GUEST, OWNER] })).toEqual([["m.text", {}]]);
  expect(await sentBy("amend", { editId })).toEqual([["m.text", {}]]);
});

test("a ping is not lost when a later edit takes the place of its own in the queue", async () => {
  const { sentBy } = await startCrier();
  const sent = await sentBy("cry", [{}, ...Array(4).fill({ mentions: [GUEST] })]);
  expect(sent.filter(([, { user_ids }]) => user_ids)).toEqual([["m.text", { user_ids: [GUEST] }]]);
});

test("the text of another Keymoji sets off no watcher", async () => {
  const { sentBy, server, say } = await startCrier();
  await sentBy("cry", [{ kind: "text" }]);
  const { "m.relates_to": _, ...content } = server.events.at(-1).content;
  expect(await say("tea", { as: "@other-bot:test", content })).toEqual([]);
  expect(await say("tea")).toEqual(["heard"]);
});
