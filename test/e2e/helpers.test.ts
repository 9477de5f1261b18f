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

test("a module reads and changes rooms, and writes an encrypted direct message", async () => {
  const [owner, account, guest] = await Promise.all([
    NioUser.register("owner"),
    User.register("bot"),
    NioUser.register("guest"),
  ]);
  for (const user of [owner, guest]) onTestFinished(() => user.close());
  const permissions = [
    ...["read:rooms", "read:history", "send:any-room", "send:direct", "send:events", "moderate", "invite", "upload"],
    ...["manage:rooms", "manage:profile", "state:m.room.topic", "state:m.room.power_levels"],
  ];
  const greets = '@loader.onJoin() greet(_mx, _event, { userId }) { return "Welcome " + userId; }';
  const kit = { "kit.ts": moduleSource("Kit", body + greets, { meta: { permissions } }) };
  const bot = await BotProcess.start({ account, owners: [owner], modules: kit });
  onTestFinished(() => bot.close());
  const chat = await Chat.open(owner, bot, { botLevel: 100, encrypted: true });
  const { roomId } = chat;
  const run = async (code) => {
    const id = await owner.say(roomId, `.run ${code}`);
    const isResult = ({ content }) => /^\{|^Something/.test(content.body);
    const { body } = (await owner.waitFor(isResult, { after: id })).content;
    expect(body, bot.output).not.toMatch(/^Something/);
    return JSON.parse(body).value;
  };
  const state = (path, room = roomId) => account.request("GET", `/rooms/${room}/state/${path}`);

  await run(`utils.invite(room, "${guest.id}").then(() => utils.invite(room, "${guest.id}"))`);
  await guest.join(roomId);
  await guest.request("PUT", `/profile/${guest.id}/displayname`, { displayname: "Gus" });
  await owner.waitFor(({ content }) => content.displayname === "Gus");
  expect(await run("utils.members(room)")).toContainEqual({ userId: guest.id, name: "Gus", level: 0 });
  expect(chat.events.filter(({ content }) => /^Welcome/.test(content.body))).toHaveLength(1);

  const alias = `#${guest.id.slice(1)}`;
  await owner.request("PUT", `/directory/room/${encodeURIComponent(alias)}`, { room_id: roomId });
  expect(await run(`Promise.all(["${alias}", "#none:localhost"].map(utils.resolveAlias))`)).toEqual([roomId, null]);
  const topic = 'utils.setState(room, "m.room.topic", { topic: "Tea" }).then(() => utils.getRoom(room))';
  expect(await run(topic)).toMatchObject({ topic: "Tea", isEncrypted: true });
  expect(Object.keys(await run('utils.allState(room, "m.room.member")'))).toContain(guest.id);
  await run(`utils.mute(room, "${guest.id}")`);
  await expect(
    guest.request("PUT", `/rooms/${roomId}/send/m.room.message/1`, { body: "x", msgtype: "m.text" }),
  ).rejects.toThrow("403");
  await run(`utils.unmute(room, "${guest.id}").then(() => utils.setPowerLevel(room, "${guest.id}", 50))`);
  expect((await state("m.room.power_levels/")).users[guest.id]).toBe(50);

  const [early, late] = [await owner.say(roomId, "erly"), await owner.say(roomId, "late")];
  await owner.edit(roomId, early, "early");
  expect(await run(`utils.history(room, { limit: 1, before: "${late}" }).then(([{ body }]) => body)`)).toBe("early");
  const poll = await run('utils.startPoll(room, { question: "Tea?", answers: ["Yes", "No"] })');
  expect(
    await run(`utils.endPoll(room, "${poll}").then(() => utils.getEvent(room, "${poll}")).then(({ type }) => type)`),
  ).toBe("org.matrix.msc3381.poll.start");
  expect((await account.request("GET", `/rooms/${roomId}/event/${encodeURIComponent(poll)}`)).type).toBe(
    "m.room.encrypted",
  );
  const threaded = await run(`utils.answer(null, "aside", { roomId: room, thread: "${late}" })`);
  expect(chat.events.find(({ event_id }) => event_id === threaded).content["m.relates_to"]).toMatchObject({
    rel_type: "m.thread",
    event_id: late,
  });
  const inThread = `utils.history(room, { thread: "${late}" }).then((all) => all.map(({ body }) => body))`;
  expect(await run(inThread)).toEqual(["aside"]);
  await run(`utils.redact(room, "${threaded}")`);
  await chat.removed(threaded);

  const avatar = await run(
    'utils.upload({ data: "pixels" }).then((avatar) => utils.setProfile({ avatar }).then(() => avatar))',
  );
  expect([
    String(await account.download(avatar)),
    (await account.request("GET", `/profile/${bot.id}`)).avatar_url,
  ]).toEqual(["pixels", avatar]);

  const direct = await run(`utils.sendDirect("${guest.id}", "psst")`);
  await guest.join(direct.roomId);
  expect((await guest.waitFor(({ event_id }) => event_id === direct.id)).content.body).toBe("psst");
  expect(await state("m.room.encryption/", direct.roomId)).toBeDefined();
  expect((await run(`utils.sendDirect("${guest.id}", "again")`)).roomId).toBe(direct.roomId);
  const keyless = await User.register("keyless");
  const plain = await run(`utils.sendDirect("${keyless.id}", "hello")`);
  await expect(state("m.room.encryption/", plain.roomId)).rejects.toThrow("404");

  const open = await keyless.request("POST", "/createRoom", { preset: "public_chat" });
  const visit = `utils.joinRoom("${open.room_id}").then((id) => utils.answer(null, "bye", { roomId: id }).then(() => utils.leaveRoom(id)))`;
  await run(visit);
  await keyless.waitFor(({ state_key, content }) => state_key === bot.id && content.membership === "leave");
  expect(await run('utils.createRoom({ name: "New" }).then(utils.getRoom)')).toMatchObject({
    name: "New",
    isEncrypted: true,
  });
});
