import { expect, onTestFinished, test } from "vitest";
import { moduleSource } from "../support/bot.ts";
import { BotProcess, Chat, User } from "./support/index.ts";
import { NioUser } from "./support/nio.ts";

const body = `
@loader.command({ help: "h" }) async run(mx, event) {
  const value = await new Function("utils", "event", "room", "return " + event.args)({ ...utils }, event, event.roomId);
  return JSON.stringify({ value });
}
@loader.command({ help: "h" }) long() { return html\`<b>\${"語 ".repeat(15000)}</b>\`; }`;
const modules = { "kit.ts": moduleSource("Kit", body, { meta: { permissions: ["read:history", "moderate"] } }) };
const replyTo = (event_id) => ({ "m.relates_to": { "m.in_reply_to": { event_id } } });

test("in an encrypted room, a module reads replies, files and history, moderates, pins, and answers at length", async () => {
  const [owner, account, guest] = await Promise.all([
    NioUser.register("owner"),
    User.register("bot"),
    User.register("guest"),
  ]);
  onTestFinished(() => owner.close());
  const bot = await BotProcess.start({ account, owners: [owner], modules });
  onTestFinished(() => bot.close());
  const { roomId } = await Chat.open(owner, bot, { botLevel: 50, encrypted: true });
  const answerTo = (id) => owner.waitFor((e) => e.content["m.relates_to"]?.["m.in_reply_to"]?.event_id === id);
  const run = async (code, extra) =>
    JSON.parse((await answerTo(await owner.say(roomId, `.run ${code}`, extra))).content.body).value;
  const state = (path) => owner.request("GET", `/rooms/${roomId}/state/${path}`);

  const file = await owner.uploadEncrypted(Buffer.from("sealed"));
  const sent = await owner.send(roomId, "m.room.message", { msgtype: "m.file", body: "a.txt", file });
  const typo = await owner.say(roomId, "helo");
  await owner.edit(roomId, typo, "hello");
  await answerTo(await owner.say(roomId, ".ping"));
  const history = await run("utils.history(room).then((all) => all.map(({ body }) => body))");
  expect([history.slice(0, 2), history.length, history.includes(".ping")]).toEqual([["a.txt", "hello"], 4, false]);
  expect(await run("utils.repliedTo(event).then(({ body }) => body)", replyTo(typo))).toBe("hello");
  const read = "utils.repliedTo(event).then(utils.download).then(({ data }) => String.fromCharCode(...data))";
  expect(await run(read, replyTo(sent))).toBe("sealed");

  expect(await run(`utils.pin(room, "${typo}").then(() => utils.pins(room))`)).toEqual([typo]);
  expect(await state("m.room.pinned_events/")).toEqual({ pinned: [typo] });

  expect(await run("utils.isDirect(room)")).toBe(true);
  await owner.invite(roomId, guest);
  await guest.join(roomId);
  expect(await run("utils.isDirect(room)")).toBe(false);

  let { next_batch: since } = await guest.request("GET", "/sync");
  async function typists() {
    for (let tries = 0; tries < 6; tries++) {
      const sync = await guest.request("GET", `/sync?timeout=10000&since=${since}`);
      since = sync.next_batch;
      const notice = sync.rooms?.join?.[roomId]?.ephemeral?.events.find(({ type }) => type === "m.typing");
      if (notice) return notice.content.user_ids;
    }
  }
  // A sync tells only who is typing at that moment, so the module types until its pin is taken away.
  const typed = run(
    'utils.typing(room, async () => { while ((await utils.pins(room)).length) await utils.sleep("200ms"); })',
  );
  expect(await typists()).toEqual([bot.id]);
  await owner.request("PUT", `/rooms/${roomId}/state/m.room.pinned_events/`, { pinned: [] });
  expect(await typists()).toEqual([]);
  await typed;

  const reaction = await guest.react(roomId, typo, "💩");
  await run(`utils.redact(room, "${reaction}", "Rude")`);
  expect((await owner.request("GET", `/rooms/${roomId}/event/${encodeURIComponent(reaction)}`)).content).toEqual({});
  for (const [act, membership] of Object.entries({ kick: "leave", ban: "ban", unban: "leave" })) {
    await run(`utils.${act}(room, "${guest.id}", "${act}").then(() => utils.${act}(room, "${guest.id}", "again"))`);
    expect(await state(`m.room.member/${guest.id}`)).toMatchObject({ membership, reason: act });
  }

  const parts = [await answerTo(await owner.say(roomId, ".long"))];
  while (parts.length < 3)
    parts.push(await owner.waitFor((e) => e.sender === bot.id, { after: parts.at(-1).event_id }));
  expect(parts.map(({ content }) => content.formatted_body.replace(/^<b>(.*)<\/b>$/, "$1")).join("")).toBe(
    "語 ".repeat(15000),
  );
});
