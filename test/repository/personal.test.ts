import fc from "fast-check";
import { expect, test } from "vitest";
import { drawCard, widthOf, wrap } from "../../repository/personal/card.ts";
import { GUEST, OWNER } from "../../src/testing/index.ts";
import { pathOf, startShipped, testReadme } from "./readme.ts";

const [ANN, BOB] = ["@ann:test", "@bob:test"];
const mention = { "m.mentions": { user_ids: [OWNER] } };
const complaints = (bot) => bot.logs.filter(({ level }) => level === "warn" || level === "error");

testReadme("personal", { personal: true });

test("wrapping keeps every character, and no line is too wide", () => {
  const text = fc.string({
    unit: fc.constantFrom("W", "i", "щ", "😀", "e\u0301", " ", "\n"),
    maxLength: 200,
    size: "max",
  });
  const property = fc.property(text, fc.integer({ min: 2, max: 30 }), (text, ems) => {
    const lines = wrap(text, ems);
    expect(lines.join("").replace(/\s/g, "")).toBe(text.replace(/\s/g, ""));
    expect(lines.filter((line) => widthOf(line) > ems)).toEqual([]);
  });
  fc.assert(property, { seed: 1 });
  expect(wrap("one two three", 5)).toEqual(["one two", "three"]);
});

test("text on a card stays text, and a long one is cut", () => {
  const svg = drawCard({ text: `</text><image/>\u0000${"word ".repeat(900)}`, name: "<script>", date: "" });
  expect(svg).not.toMatch(/<image|<script|\0/);
  expect(svg).toContain("word…</text>");
});

test("each person gets one away reply, and notices get none", async () => {
  const bot = await startShipped("personal", { personal: true });
  const group = await bot.createRoom({ members: { [ANN]: 0, [BOB]: 0 } });
  const notes = await bot.createRoom({ members: {} });
  expect(await bot.send(".away", { as: GUEST })).toEqual([]);
  await bot.send(".away", { room: notes });
  expect(await bot.send("I am away too", { as: GUEST, content: { msgtype: "m.notice" } })).toEqual([]);
  expect(await bot.send("Hi", { as: GUEST })).toHaveLength(1);
  expect(bot.last.content.msgtype).toBe("m.notice");
  await bot.restart({ downtime: "1h" });
  expect(await bot.send("Hi", { as: GUEST, room: group, content: mention })).toEqual([]);
  expect(await bot.send("Lunch?", { as: ANN, room: group })).toEqual([]);
  expect(await bot.send("You there?", { as: ANN, room: group, content: mention })).toHaveLength(1);
  expect(await bot.send(`${OWNER}?`, { as: BOB, room: group })).toEqual([]);
  await bot.advance("11m");
  await bot.configure("Personal", { replies: "direct" }, { room: group });
  expect(await bot.send(`${OWNER}?`, { as: BOB, room: group })).toEqual([]);
  await bot.configure("Personal", { replies: "mentions" }, { room: group });
  expect(await bot.send(`${OWNER}?`, { as: BOB, room: group })).toHaveLength(1);

  await bot.send("Here again");
  expect(await bot.send("Good", { as: "@cy:test", room: await bot.createRoom({ members: {} }) })).toEqual([]);
  expect((await bot.send(".back", { room: notes }))[0]).toMatch(
    /^Back. 3 people wrote to you.\n@guest.*\n@ann.*\n@bob/,
  );
  await bot.send(".away again");
  expect(await bot.send("Hi", { as: GUEST })).toHaveLength(1);
  expect(complaints(bot)).toEqual([]);
});

test("only one's own messages are deleted, and only once confirmed; a quote is a picture", async () => {
  const bot = await startShipped("personal", { personal: true, modules: [pathOf("dice")] });
  const post = (text, as) => bot.send(text, { as }).then(() => bot.lastSent);
  const mine = [];
  for (let at = 0; at < 25; at++) mine.push(await post(`line ${at}`));
  const theirs = await post("Brevity & <wit>", GUEST);
  const confirm = () => bot.press("🗑️").then(() => bot.advance(5));
  const deleted = () => mine.filter((message) => bot.isRedacted(message)).length;
  expect((await bot.send(".unsend"))[0]).toMatch(/^Delete your latest message here\?\n.*line 24/);
  await bot.press("🗑️", { as: GUEST });
  expect(deleted()).toBe(0);
  await confirm();
  expect(bot.last.text).toBe("🧹 Deleting one message.");
  expect([deleted(), bot.isRedacted(mine[24])]).toEqual([1, true]);
  await bot.send(".unsend", { replyTo: mine[22] });
  await bot.send("delete");
  await bot.advance(5);
  expect(bot.last.text).toBe("🧹 Deleting 3 messages.");
  expect(deleted()).toBe(3);
  await bot.send(".roll");
  await bot.press("🎲");
  const answer = bot.last;
  await bot.send(".unsend all");
  await confirm();
  expect([deleted(), bot.isRedacted(theirs), bot.isRedacted(answer)]).toEqual([25, false, false]);
  expect((await bot.send(".unsend 0"))[0]).toContain("give a number of messages, or all");

  await bot.send(".quote", { replyTo: theirs });
  expect(bot.last).toMatchObject({
    text: `Quote of ${GUEST}`,
    content: { msgtype: "m.image", info: { mimetype: "image/png", w: 1000 } },
  });
  expect(await bot.send(".quote I owe you", { replyTo: theirs })).toEqual([`Quote of ${OWNER}`]);
  expect((await bot.send(".quote"))[0]).toContain("Reply to a message with text");
  expect((await bot.send(".quote 你好"))[0]).toContain("no font");
  await bot.send(".unsend all");
  await confirm();
  expect(complaints(bot)).toEqual([]);
});

test("dead rooms are listed in private, and left only if they are still dead", async () => {
  const bot = await startShipped("personal", { personal: true });
  const make = async (name, members = { [ANN]: 0, [BOB]: 0 }) => {
    const room = await bot.createRoom({ members });
    await bot.sendEvent("m.room.name", { name }, { room, stateKey: "" });
    await bot.send("hello", { room });
    return room;
  };
  const rooms = {};
  for (const name of ["Silent", "Kept", "Revived", "Old", "Space", "Lively"]) rooms[name] = await make(name);
  for (const name of ["Notes", "Here"]) rooms[name] = await make(name, {});
  rooms.Deserted = await make("Deserted", { [ANN]: 0 });
  await bot.sendEvent("m.room.member", { membership: "leave" }, { as: ANN, stateKey: ANN, room: rooms.Deserted });
  await bot.sendEvent("m.room.create", { type: "m.space" }, { stateKey: "", room: rooms.Space });
  await bot.sendEvent("m.room.tombstone", { replacement_room: rooms.Lively }, { stateKey: "", room: rooms.Old });
  await bot.restart({ downtime: "40d" });
  await bot.send("hi", { room: rooms.Lively, as: ANN });
  const room = rooms.Here;
  const listed = async (command) => (await bot.send(command, { room }))[0].match(/(?<=^\d\. )\w+/gm).sort();

  expect((await bot.send(".deadrooms"))[0]).toContain("where you are alone");
  expect(await listed(".deadrooms")).toEqual(["Deserted", "Old"]);
  expect(await listed(".deadrooms 30")).toEqual(["Deserted", "Kept", "Old", "Revived", "Silent"]);
  const [number] = /\d(?=\. Kept)/.exec(bot.last.text);
  expect((await bot.send(".deadrooms keep 9", { room }))[0]).toContain("no room 9");
  expect(await listed(`.deadrooms keep ${number}`)).toEqual(["Deserted", "Old", "Revived", "Silent"]);
  expect(bot.rooms).toHaveLength(10);
  await bot.send("hi", { room: rooms.Revived, as: ANN });
  expect((await bot.press("🗑️", { room }))[0]).toMatch(/^You have left 3 rooms.\nOne is kept or has come to life/);
  expect(Object.keys(rooms).filter((name) => !bot.rooms.includes(rooms[name]))).toEqual(["Silent", "Old", "Deserted"]);
  expect((await bot.send(".deadrooms 30", { room }))[0]).toContain("No room is deserted");
  expect(complaints(bot)).toEqual([]);
});
