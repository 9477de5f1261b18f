import { expect, test } from "vitest";
import { BOT, GUEST, OWNER } from "../../src/testing/index.ts";
import { startShipped, testReadme } from "./readme.ts";

const [ANN, BOB, CY, MOD] = ["ann", "bob", "cy", "mod"].map((name) => `@${name}:test`);
const EMOJI = {
  cat: "🐱",
  tree: "🌲",
  car: "🚗",
  apple: "🍎",
  fish: "🐟",
  key: "🔑",
  house: "🏠",
  guitar: "🎸",
  moon: "🌙",
  bicycle: "🚲",
  pizza: "🍕",
  book: "📕",
};

const join = (bot, as, { room, displayname } = {}) =>
  bot.sendEvent("m.room.member", { membership: "join", displayname }, { as, stateKey: as, room });
const leave = (bot, as, room) => bot.sendEvent("m.room.member", { membership: "leave" }, { as, stateKey: as, room });
const membership = (bot, user, room) => bot.state("m.room.member", user, { room })?.membership;
const level = (bot, user, room) => bot.state("m.room.power_levels", "", { room }).users[user] ?? 0;
const setLevels = (bot, room, { users, ...rest }) => {
  const levels = bot.state("m.room.power_levels", "", { room });
  return bot.sendEvent(
    "m.room.power_levels",
    { ...levels, ...rest, users: { ...levels.users, ...users } },
    { room, stateKey: "" },
  );
};
const answerOf = (card, user) => EMOJI[new RegExp(`${user}: tap the (\\w+)`).exec(card.text)[1]];
const complaints = (bot) => bot.logs.filter(({ level }) => level === "warn" || level === "error");

testReadme("welcome", {
  config: { Welcome: { greeting: "Welcome, {user}!", rules: "Be kind." } },
  happenings: {
    "Ann joins": (bot) => join(bot, ANN).then(() => bot.advance(3)),
    "a moment later": (bot) => bot.advance(1),
  },
});

test("real joins are greeted, a wave at a time, and each person once", async () => {
  const bot = await startShipped("welcome");
  await join(bot, CY);
  expect(await bot.advance("1m")).toEqual([]);
  expect(await bot.send(".welcome greet Hi", { as: GUEST })).toEqual([]);
  await bot.sendEvent("m.room.name", { name: "Tea" }, { stateKey: "" });
  expect((await bot.send(".welcome greet Hi {name}"))[0]).toContain("has no {name}. Write {user}");
  await bot.send(".welcome greet Hello **{user}**, this is {room}.");
  await join(bot, ANN, { displayname: "<i>{room}</i>" });
  await join(bot, BOB, { displayname: "Bob" });
  await join(bot, CY, { displayname: "Renamed" });
  expect(await bot.advance(3)).toEqual(["Hello <i>{room}</i>, Bob, this is Tea."]);
  expect(bot.last.html).not.toContain("<i>");

  await bot.send(".welcome rules No ads.");
  await leave(bot, BOB);
  await join(bot, BOB);
  for (let at = 0; at < 18; at++) await join(bot, `@u${at}:test`);
  await leave(bot, "@u0:test");
  expect(await bot.advance(5)).toEqual([]);
  const [wave, ...more] = await bot.restart({ downtime: 30 });
  expect(wave).toMatch(/^Hello @u1:test, .*, 2 more, this is Tea.\s+Rules\nNo ads.$/);
  expect(more).toEqual([]);

  const predecessor = { room_id: bot.room };
  const room = await bot.createRoom();
  await bot.sendEvent("m.room.create", { predecessor }, { room, stateKey: "" });
  await bot.send(".welcome greet Hi {user}", { room });
  for (const user of [ANN, MOD]) await join(bot, user, { room });
  expect(await bot.advance(3)).toEqual([`Hi ${MOD}`]);
  expect(complaints(bot)).toEqual([]);
});

test("the gate", async () => {
  const bot = await startShipped("welcome", { config: { Welcome: { greeting: "Hi {user}" } } });
  expect((await bot.send(".welcome gate rules"))[0]).toContain("no rules to accept yet");
  await bot.send(".welcome gate emoji 5 min");

  // A wave shares a card, on which each has their own answer.
  for (const user of [ANN, BOB, CY]) await join(bot, user);
  expect([ANN, BOB, CY].map((user) => level(bot, user))).toEqual([-1, -1, -1]);
  expect(bot.state("m.room.power_levels").events).toEqual({ "m.reaction": -1 });
  expect(await bot.advance(3)).toHaveLength(1);
  const card = bot.last;
  const tap = (as, emoji) => bot.press(emoji, { as, message: card });
  const wrong = (user) => card.buttons.find((emoji) => emoji !== answerOf(card, user));
  expect(card.buttons).toHaveLength(5);
  expect(card.content["m.mentions"].user_ids.sort()).toEqual([ANN, BOB, CY]);
  expect(await tap(GUEST, answerOf(card, ANN))).toEqual([]);
  expect(level(bot, ANN)).toBe(-1);
  expect((await tap(ANN, wrong(ANN)))[0]).toContain("one more try");
  await tap(ANN, answerOf(card, ANN));
  await bot.advance(1);
  expect(bot.last.text).toBe(`Hi ${ANN}`);
  await tap(BOB, wrong(BOB));
  await tap(BOB, wrong(BOB));
  expect(bot.state("m.room.member", BOB)).toMatchObject({
    membership: "leave",
    reason: expect.stringMatching(/twice/),
  });
  await bot.restart({ downtime: "5m" });
  expect([ANN, BOB, CY].map((user) => membership(bot, user))).toEqual(["join", "leave", "leave"]);
  expect([ANN, BOB, CY].map((user) => level(bot, user))).toEqual([0, 0, 0]);
  expect(bot.isRedacted(card)).toBe(true);

  // It lifts no moderator's mute, whether from before the join or after it.
  await setLevels(bot, bot.room, { users: { [BOB]: -2 } });
  for (const user of [BOB, CY]) await join(bot, user);
  await bot.advance(3);
  expect(bot.last.text).not.toContain(BOB);
  await setLevels(bot, bot.room, { users: { [CY]: -2 } });
  await bot.press(answerOf(bot.last, CY), { as: CY });
  expect([level(bot, BOB), level(bot, CY)]).toEqual([-2, -2]);

  // Turning it off lets in those who wait.
  await join(bot, MOD);
  await bot.send(".welcome gate off");
  await bot.advance("10m");
  expect([membership(bot, MOD), level(bot, MOD)]).toEqual(["join", 0]);

  // An admin who may not mute gets a gate that deletes, and one who may not kick gets none.
  const room = await bot.createRoom({ members: { [OWNER]: 100, [MOD]: 50, [BOT]: 100 } });
  await setLevels(bot, room, { kick: 75, events: { "m.room.power_levels": 100 } });
  expect(await bot.send(".welcome gate emoji", { as: MOD, room })).toEqual([
    "You may not kick members: that takes power level 75, and you have 50.",
  ]);
  await setLevels(bot, room, { kick: 50 });
  expect((await bot.send(".welcome gate emoji", { as: MOD, room }))[0]).toContain("I remove their messages");
  await join(bot, ANN, { room });
  await bot.send("Buy now", { as: ANN, room });
  expect([level(bot, ANN, room), bot.isRedacted(bot.lastSent)]).toEqual([0, true]);
  expect(await bot.send(".welcome rooms", { as: ANN, room })).toEqual(["Pass this room's gate first."]);
  await setLevels(bot, room, { users: { [BOT]: 0 } });
  expect((await bot.advance("11m")).at(-1)).toContain("did not pass the gate. I lack the power to kick");
  expect((await bot.send(".welcome gate emoji", { room }))[0]).toContain("I lack the power to kick");
  expect(complaints(bot)).toEqual([]);
});

test("a room is on offer only while the admin who offered it may invite there", async () => {
  const bot = await startShipped("welcome");
  await setLevels(bot, bot.room, { users: { [MOD]: 100 } });
  const room = await bot.createRoom({ members: { [OWNER]: 100 } });
  await bot.sendEvent("m.room.canonical_alias", { alias: "#staff:test" }, { room, stateKey: "" });
  await setLevels(bot, room, { invite: 50 });
  const offer = async (where) => (await bot.send(`.welcome offer ${where}`, { as: MOD }))[0];
  for (const where of [room, "#staff:test", "#none:test", "!none"]) expect(await offer(where)).toContain("not both in");
  expect(await offer("staff")).toContain("give a room's pill, address or id");
  await join(bot, MOD, { room });
  expect(await offer(room)).toBe("You may not invite to that room: that takes power level 50, and you have 0.");
  expect(await bot.send(".welcome rooms", { as: GUEST })).toEqual(["No rooms are on offer here."]);
  await setLevels(bot, room, { users: { [MOD]: 50 } });
  expect(await offer("#staff:test")).toContain("can now get an invitation to #staff:test");
  expect((await bot.send(".welcome show", { as: GUEST }))[0]).toContain("Rooms on offer: #staff:test");

  const ask = async (as) => {
    await bot.send(".welcome rooms", { as });
    return (await bot.press("1️⃣", { as }))[0];
  };
  expect(await ask(GUEST)).toContain("You are invited to #staff:test.");
  expect(membership(bot, GUEST, room)).toBe("invite");
  expect(await ask(MOD)).toContain("already");
  await bot.sendEvent("m.room.member", { membership: "ban" }, { room, stateKey: BOB });
  expect(await ask(BOB)).toContain("You are banned");
  await leave(bot, MOD, room);
  expect(await ask(ANN)).toContain("lost the power");
  expect(membership(bot, ANN, room)).toBeUndefined();
  await bot.send(".welcome withdraw");
  expect(await bot.press("1️⃣")).toEqual(["#staff:test is no longer on offer."]);
  expect(await bot.send(".welcome rooms")).toEqual(["No rooms are on offer here."]);
  expect(complaints(bot)).toEqual([]);
});
