import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { cast, countOf, staleTapsOn } from "../../repository/poll/ballots.ts";
import { readFlags } from "../../repository/poll/flags.ts";
import { BOT, GUEST, OWNER, startBot } from "../../src/testing/index.ts";
import { startShipped, testReadme } from "./readme.ts";

testReadme("poll");

const ANN = "@ann:test";
// A Thursday, three days before summer time begins.
const place = { now: Date.parse("2027-03-25T14:00+01:00"), timeZone: "Europe/Berlin", language: "en" };
const figures = ({ text }) => [...text.matchAll(/^\d\S+ .*?: (\d+)/gm)].map(([, count]) => Number(count));

test.each([
  ["--for 2h", "2027-03-25T16:00+01:00"],
  ["--for 90 minutes", "2027-03-25T15:30+01:00"],
  ["—until monday 5pm", "2027-03-29T17:00+02:00"],
  ["--until=friday", "2027-03-26T23:59:59.999+01:00"],
  ["--until “1.4.2027 12:00”", "2027-04-01T12:00+02:00"],
  ["--until 6pm", "2027-03-25T18:00+01:00"],
])("%s is %s", (flag, time) => {
  expect(readFlags(`${flag} Get pizza? Yes, No`, place)).toEqual({
    flags: { endsAt: Date.parse(time) },
    rest: "Get pizza? Yes, No",
  });
});

test("flags come off in any order, and leave the poll as it was typed", () => {
  const meanings = {
    "--hidden": { hidden: true },
    "--native": { native: true },
    "--choices 3": { most: 3 },
    '--for "1h"': { endsAt: place.now + 3_600_000 },
  };
  const question = fc.stringMatching(/^\w[\w ,?\n-]{0,30}\w$/);
  const property = fc.property(fc.shuffledSubarray(Object.keys(meanings)), question, (flags, rest) => {
    expect(readFlags([...flags, rest].join(" "), place)).toEqual({
      flags: Object.assign({}, ...flags.map((flag) => meanings[flag])),
      rest,
    });
  });
  fc.assert(property, { seed: 1 });
  expect(readFlags("Lunch? a, b --hidden", place)).toEqual({ flags: { hidden: true }, rest: "Lunch? a, b" });
  const inTwoHours = { flags: { endsAt: place.now + 7_200_000, most: 2 }, rest: "Lunch? a, b" };
  expect(readFlags("Lunch? a, b --for 2h --choices 2", place)).toEqual(inTwoHours);
  expect(readFlags("Is --hidden good? a, b", place)).toEqual({ flags: {}, rest: "Is --hidden good? a, b" });
});

test("no voter has too many choices, and each reaction that stands is a vote or is called stale", () => {
  const property = fc.property(
    fc.integer({ min: 1, max: 4 }),
    fc.array(fc.tuple(fc.constantFrom("a", "b"), fc.nat(3))),
    (most, taps) => {
      let ballots = { votes: {}, taps: {} };
      const chips = new Set();
      for (const [voter, option] of taps) {
        const action = chips.delete(voter + option) ? "withdraw" : chips.add(voter + option) && "choose";
        ballots = cast(ballots, { voter, option, action, stays: true }, most);
        expect(ballots.votes[voter]?.includes(option) ?? false).toBe(action === "choose");
        expect(ballots.votes[voter]?.length ?? 0).toBeLessThanOrEqual(most);
        expect(countOf(ballots, option) + staleTapsOn(ballots, option)).toBe(
          ["a", "b"].filter((one) => chips.has(one + option)).length,
        );
      }
    },
  );
  fc.assert(property, { seed: 1 });
});

test("polls with one choice, several, or hidden results", async () => {
  const bot = await startShipped("poll");
  const tap = async (keys, options) => {
    for (const key of keys) await bot.press(key, options);
    return figures(bot.last);
  };
  await bot.send(".poll end of year party? <b>Yes</b>, No");
  expect(await tap(["1️⃣", "2️⃣", "🏁"], { as: GUEST })).toEqual([0, 1]);
  expect(await tap(["2️⃣", "2️⃣", "1️⃣", "🏁"])).toEqual([1, 1]);
  expect(bot.last).toMatchObject({ text: expect.stringMatching(/\(ended\)\n1️⃣ <b>Yes<\/b>/), buttons: [] });

  await bot.send(".poll --multi Days? Mon, Tue, Wed");
  expect(await tap(["1️⃣", "2️⃣", "3️⃣", "2️⃣"])).toEqual([1, 0, 1]);
  await bot.send("2", { as: ANN, replyTo: bot.last });
  expect(figures(bot.last)).toEqual([1, 1, 1]);
  const days = bot.last;

  await bot.send(".poll --choices 2 Toppings? Ham, Egg, Kale");
  expect(await tap(["1️⃣", "2️⃣", "3️⃣"])).toEqual([0, 1, 1]);
  expect(bot.last.text).toMatch(/Ham: 0 +\(1 tap is from a changed vote\).*Choose up to 2/s);
  expect((await bot.send(".endpoll", { as: ANN, replyTo: days }))[0]).toContain("no open poll of yours");
  expect(await bot.send(".endpoll", { replyTo: days })).toContain("📊 Days? Mon, Tue, and Wed tied, with 1 vote each.");
  expect(bot.current(days).buttons).toEqual([]);

  await bot.send(".poll --hidden --multi Chair? Ann, Bob");
  expect(await tap(["1️⃣", "2️⃣", "1️⃣"], { as: GUEST })).toEqual([]);
  expect(await tap(["2️⃣"], { as: ANN })).toEqual([]);
  expect(bot.last.text).toContain("2 people have voted");
  expect(await tap(["🏁"])).toEqual([0, 2]);

  const room = await bot.createRoom({ members: { [BOT]: 0, [OWNER]: 100, [GUEST]: 0 } });
  await bot.send(".poll Lunch? Sushi Pizza", { room });
  expect(await tap(["1️⃣", "2️⃣"], { room })).toEqual([0, 1]);
  expect(bot.last.text).toContain("1 tap is from a changed vote");

  for (const [typed, cause] of [
    [".poll --secret Lunch? a b", "There is no --secret"],
    [".poll --choices 0 Lunch? a b", "how many options"],
    [".poll --until Lunch? a b", "Say when the poll ends"],
    [".poll --until yesterday Lunch? a b", "has passed"],
    [".poll --hidden Lunch?", "options"],
    [`.poll ${"q".repeat(201)} a b`, "200 characters"],
    [".endpoll", "no open poll here"],
  ])
    expect(await bot.send(typed, { as: ANN }), typed).toEqual([expect.stringContaining(cause)]);
});

test("a deadline ends a poll once, also after downtime or a room upgrade, unless the poll is gone", async () => {
  const bot = await startShipped("poll");
  await bot.send(".poll --for 1h Deleted? a b");
  await bot.sendEvent("m.room.redaction", { redacts: bot.last.id });
  await bot.send(".poll --for 1h Ended? a b");
  await bot.press("🏁");
  await bot.send(".poll --for 2h --hidden Lunch? Pizza Thai");
  const poll = bot.last;
  expect(poll.text).toMatch(/It ends on .* UTC/);
  await bot.press("2️⃣", { as: GUEST });
  expect(await bot.advance("90m")).toEqual([]);
  expect(await bot.restart({ downtime: "3h" })).toEqual([
    expect.stringMatching(/ended.*Thai: 1/s),
    "📊 Lunch? Thai won, with 1 vote.",
  ]);
  expect(bot.current(poll).buttons).toEqual([]);

  await bot.configure("Poll", { hours: 1 }, { room: bot.room });
  await bot.send(".poll Anyone? a b");
  expect(await bot.advance("61m")).toContain("📊 Anyone? Nobody voted.");

  await bot.configure("Poll", { native: true }, { room: bot.room });
  expect(await bot.send(".poll Native? a b")).toEqual([]);
  expect(await bot.send(".endpoll")).toEqual([]);
  expect((await bot.send(".endpoll"))[0]).toContain("no open poll here");
  await bot.send(".poll --reactions Buttons? a b");
  await bot.press("1️⃣");

  const room = await bot.createRoom();
  await bot.sendEvent("m.room.create", { predecessor: { room_id: bot.room } }, { room, stateKey: "" });
  await bot.sendEvent("m.room.tombstone", { replacement_room: room }, { stateKey: "" });
  expect(await bot.advance("61m")).toEqual(["📊 Buttons? a won, with 1 vote."]);
  expect(bot.last.room).toBe(room);
  expect(bot.logs.filter(({ level }) => level === "warn" || level === "error")).toEqual([]);
});

test("a poll of the example stays open through the upgrade, with its votes", async () => {
  const bot = await startBot({ sources: { "poll.ts": readFileSync("community/poll.ts") } });
  onTestFinished(() => bot.close());
  await bot.send(".poll Lunch? Pizza Thai", { as: GUEST });
  const message = bot.last;
  for (const as of [GUEST, ANN]) await bot.press("1️⃣", { as });
  await bot.send(".update poll");
  expect(await bot.press("✅")).toContainEqual(expect.stringMatching(/^✅.*2\.0\.0/));
  await bot.press("2️⃣", { as: ANN, message });
  await bot.press("2️⃣", { message });
  expect(figures(bot.current(message))).toEqual([1, 2]);
  await bot.press("🏁", { as: GUEST, message });
  expect(bot.current(message)).toMatchObject({ text: expect.stringMatching(/ended.*Pizza: 1.*Thai: 2/s), buttons: [] });
});
