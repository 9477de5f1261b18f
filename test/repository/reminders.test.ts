import { readFileSync } from "node:fs";
import fc from "fast-check";
import { DateTime } from "luxon";
import { expect, onTestFinished, test } from "vitest";
import { nextTime } from "../../repository/reminders/repeat.ts";
import { RequestError, readRequest } from "../../repository/reminders/request.ts";
import { GUEST, OWNER, startBot } from "../../src/testing/index.ts";
import { startShipped, testReadme } from "./readme.ts";

testReadme("reminders", { happenings: { "ten minutes later": (bot) => bot.advance("10m") } });

const [ANN, BOB] = ["@ann:test", "@bob:test"];
// A Thursday. Summer time begins on the 28th.
const place = { now: Date.parse("2027-03-25T14:00+01:00"), zone: "Europe/Berlin", language: "en", hour: 9 };
const local = (at, zone = place.zone) => DateTime.fromMillis(at, { zone });
const clock = (at) => local(at).toFormat("MM-dd HH:mm");
const pinged = ({ content }) => content["m.mentions"].user_ids;

function timesOf({ at, repeat }, count) {
  const times = [at];
  while (times.length < count) times.push(nextTime(repeat, times.at(-1)));
  return times;
}

test.each([
  ["tomorrow 9am tea", "03-26 09:00"],
  ["in an hour tea", "03-25 15:00"],
  ["an hour and a half tea", "03-25 15:30"],
  ["1 month tea", "04-25 14:00"],
  ["in 5 days tea", "03-30 14:00"],
  ["in 2 days at 9am tea", "03-27 09:00"],
  ["at 5 tea", "03-25 17:00"],
  ["at 9 tea", "03-25 21:00"],
  ["05:30 tea", "03-26 05:30"],
  ["thursday tea", "04-01 09:00"],
  ["monday 8:15 tea", "03-29 08:15"],
  ["tonight tea", "03-25 22:00"],
  ["on the 1st at 10am tea", "04-01 10:00"],
  ["on the 5th of may tea", "05-05 09:00"],
  ["1.5.2027 tea", "05-01 09:00"],
  ["4/5 tea", "04-05 09:00"],
  ["on 31.12. at 18:00 tea", "12-31 18:00"],
  ["2.1. tea", "01-02 09:00"],
  ["on 1.4 tea", "04-01 09:00"],
  ["31.12 at 18:00 tea", "12-31 18:00"],
  ["at 18.10 tea", "03-25 18:10"],
  ["2027-04-01 05:00 tea", "04-01 05:00"],
  ["9am EST tea", "03-25 15:00"],
  ["to call the bank in 10 minutes", "03-25 14:10", "call the bank"],
  ["tomorrow call the bank at 5pm", "03-26 17:00", "call the bank"],
  ["9am get milk", "03-26 09:00", "get milk"],
  ["9am - 2 pills", "03-26 09:00", "2 pills"],
  ["buy sun cream tomorrow", "03-26 09:00", "buy sun cream"],
  ["to run for 10 minutes at 5pm", "03-25 17:00", "run for 10 minutes"],
  ["meet on the 2nd floor at 5pm", "03-25 17:00", "meet on the 2nd floor"],
  ["tomorrow send the weekly report", "03-26 09:00", "send the weekly report"],
  ["tomorrow say that we meet every monday", "03-26 09:00", "say that we meet every monday"],
])("%s is once, at %s", (typed, time, text = "tea") => {
  const request = readRequest(typed, place);
  expect([clock(request.at), request.text, request.repeat]).toEqual([time, text, undefined]);
});

test.each([
  ["every weekday at 9 tea", "03-26 09:00, 03-29 09:00, 03-30 09:00"],
  ["every 2 weeks tea", "04-08 09:00, 04-22 09:00, 05-06 09:00"],
  ["every second week tea", "04-08 09:00, 04-22 09:00, 05-06 09:00"],
  ["monthly on the 31st tea", "03-31 09:00, 04-30 09:00, 05-31 09:00"],
  ["on the last day of every month tea", "03-31 09:00, 04-30 09:00, 05-31 09:00"],
  ["every other monday at 5pm tea", "03-29 17:00, 04-12 17:00, 04-26 17:00"],
  ["every 2 weeks starting monday at 10 tea", "03-29 10:00, 04-12 10:00, 04-26 10:00"],
  ["every mon, wed and fri 7:30 tea", "03-26 07:30, 03-29 07:30, 03-31 07:30"],
  ["every sat-mon tea", "03-27 09:00, 03-28 09:00, 03-29 09:00"],
  ["every friday evening tea", "03-26 20:00, 04-02 20:00, 04-09 20:00"],
  ["every first monday tea", "04-05 09:00, 05-03 09:00, 06-07 09:00"],
  ["every last friday of the month 4pm tea", "03-26 16:00, 04-30 16:00, 05-28 16:00"],
  ["every march 3 tea", "03-03 09:00, 03-03 09:00, 03-03 09:00"],
  ["every 3rd day tea", "03-28 09:00, 03-31 09:00, 04-03 09:00"],
  ["tea every day at 8pm", "03-25 20:00, 03-26 20:00, 03-27 20:00"],
  ["at 2:30am tea daily", "03-26 02:30, 03-27 02:30, 03-28 03:30, 03-29 02:30"],
  ["every 1h30m tea", "03-25 15:30, 03-25 17:00, 03-25 18:30"],
  ["cron 0 9,17 * * 1-5 tea", "03-25 17:00, 03-26 09:00, 03-26 17:00, 03-29 09:00"],
])("%s comes at %s", (typed, times) => {
  const request = readRequest(typed, place);
  expect([timesOf(request, times.split(",").length).map(clock).join(", "), request.text]).toEqual([times, "tea"]);
});

test.each([
  ["tea", "noTime"],
  ["feb 30 9am tea", "noSuchTime"],
  ["25:00 tea", "noSuchTime"],
  ["monthly on the 32nd tea", "noSuchTime"],
  ["every 0 days tea", "noSuchTime"],
  ["31.2. at 18:00 tea", "noSuchTime"],
  ["tommorow at 23:00 tea", "misspelt"],
  ["on wensday at 9 tea", "misspelt"],
  ["evry monday at 8pm tea", "misspelt"],
  ["yesterday tea", "past"],
  ["9999999999999w tea", "tooFar"],
  ["every day at 9 until friday tea", "tooComplex"],
  ["every day at 9am and 5pm tea", "tooComplex"],
  ["cron 0 0 30 2 * tea", "badCron"],
])("%s is refused as %s", (typed, reason) => expect(() => readRequest(typed, place)).toThrow(reason));

test("short months, the hour that comes twice, and dates with the day first", () => {
  const on = (time) => ({ ...place, now: Date.parse(time) });
  expect(clock(readRequest("1 month tea", on("2027-01-31T12:00+01:00")).at)).toBe("02-28 12:00");
  const monthly = readRequest("every month at 1pm tea", on("2027-01-31T12:00+01:00"));
  expect(timesOf(monthly, 3).map(clock)).toEqual(["01-31 13:00", "02-28 13:00", "03-31 13:00"]);
  for (const typed of ["daily at 2:30am tea", "cron 30 2 * * * tea"])
    expect(timesOf(readRequest(typed, on("2027-10-30T12:00Z")), 2).map(clock), typed).toEqual([
      "10-31 02:30",
      "11-01 02:30",
    ]);
  expect(clock(readRequest("4/5 tea", { ...place, language: "de" }).at)).toBe("05-04 09:00");
});

const places = fc
  .record({
    now: fc.integer({ min: Date.parse("2027-01-01"), max: Date.parse("2029-01-01") }),
    zone: fc.constantFrom("UTC", "Europe/Berlin", "America/Los_Angeles", "Australia/Lord_Howe", "Asia/Kathmandu"),
  })
  .map((where) => ({ ...place, ...where }));

test("a repeat keeps its hour and its days in any zone, and misses none", () => {
  const days = {
    day: () => true,
    weekday: ({ weekday }) => weekday <= 5,
    "month on the 30th": ({ day, daysInMonth }) => day === Math.min(30, daysInMonth),
    "last sunday": ({ weekday, day, daysInMonth }) => weekday === 7 && day + 7 > daysInMonth,
  };
  const property = fc.property(
    places,
    fc.constantFrom(...Object.keys(days)),
    fc.integer({ min: 10, max: 23 }),
    (where, words, hour) => {
      const expected = [];
      for (
        let day = local(where.now, where.zone).startOf("day").set({ hour, minute: 15 });
        expected.length < 3;
        day = day.plus({ days: 1 })
      )
        if (day > where.now && days[words](day)) expected.push(+day);
      expect(timesOf(readRequest(`every ${words} at ${hour}:15 tea`, where), 3)).toEqual(expected);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test("a wait in the example's words is the whole time, whatever follows it", () => {
  const units = { w: 604_800, days: 86_400, h: 3600, hours: 3600, m: 60, mins: 60, minute: 60, s: 1, secs: 1 };
  const part = fc.tuple(
    fc.constantFrom(1, 1.5, 20, 90),
    fc.constantFrom("", " "),
    fc.constantFrom(...Object.keys(units)),
  );
  const joint = fc.constantFrom("", " ", ", ", " and ", ", and ");
  const text = fc.constantFrom("tea", "plan for tomorrow", "every day counts", "and then some", "5 eggs", "one\ntwo");
  const property = fc.property(
    fc.array(part, { minLength: 1, maxLength: 4 }),
    joint,
    fc.constantFrom(" ", ": ", " to "),
    text,
    (parts, joint, gap, text) => {
      const at = place.now + parts.reduce((sum, [count, , unit]) => sum + count * units[unit] * 1000, 0);
      const typed = parts.map((one) => one.join("")).join(joint) + gap + text;
      expect(readRequest(typed, { ...place, zone: "UTC" })).toMatchObject({ at, text });
    },
  );
  fc.assert(property, { seed: 1 });
});

test("any words give a time to come, or a reason", () => {
  const words =
    "every other 0 2 31st the on at 9 5pm monday to - weekend month months last day of daily in hour feb 29 starting tomorrow tea cron * and second";
  const property = fc.property(
    places,
    fc.array(fc.constantFrom(...words.split(" ")), { maxLength: 7 }),
    fc.boolean(),
    (where, typed, repeats) => {
      try {
        const { at, repeat } = readRequest((repeats ? "every " : "") + typed.join(" "), where);
        expect(at).toBeGreaterThan(where.now);
        if (repeat) expect(nextTime(repeat, at)).toBeGreaterThan(at);
      } catch (error) {
        if (!(error instanceof RequestError)) throw error;
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 400 });
});

test("others join, snooze and finish a reminder, and only its author cancels it", async () => {
  const bot = await startShipped("reminders");
  await bot.send(".remind 1h <b>tea</b>", { as: GUEST });
  for (const [key, as] of [
    ["🙋", ANN],
    ["🙋", BOB],
    ["🙋", BOB],
    ["🗑️", BOB],
  ])
    expect(await bot.press(key, { as })).toEqual([]);
  expect(await bot.send(".reminders", { as: ANN })).toEqual([`1. <b>tea</b> (in 1h), set by ${GUEST}`]);
  await bot.advance("1h");
  const message = bot.last;
  expect([pinged(message), message.content.msgtype]).toEqual([[GUEST, ANN], "m.text"]);
  await bot.press("✅", { as: BOB, message });
  await bot.press("💤", { as: ANN, message });
  await bot.press("✅", { as: GUEST, message });
  expect(bot.current(message)).toMatchObject({
    text: expect.stringMatching(/tea<\/b>\n💤 @ann.*\n✅ [^\n]*$/),
    buttons: [],
  });
  expect(await bot.advance("10m")).toEqual([expect.stringContaining(`⏰ ${ANN}: <b>tea</b>`)]);
  const snoozed = bot.last;
  await bot.send(".remind 2h", { as: ANN, replyTo: snoozed });
  expect(await bot.advance("2h")).toEqual([expect.stringContaining(`⏰ ${ANN}: <b>tea</b> (the message`)]);
  expect(bot.last.html).toContain(encodeURIComponent(snoozed.id));

  await bot.send(".remind every day cake", { as: GUEST });
  expect(await bot.press("🗑️", { as: GUEST })).toEqual(["Forgot: cake"]);

  const content = {
    format: "org.matrix.custom.html",
    formatted_body: `.remind <a href="https://matrix.to/#/${ANN}">Ann Lee</a> and ${BOB} in 1h "dishes"`,
  };
  await bot.send(`.remind Ann Lee and ${BOB} in 1h "dishes"`, { as: GUEST, content });
  expect(await bot.send(".remind cancel 1", { as: BOB })).toEqual(['Forgot: "dishes"']);
  await bot.advance("1h");
  expect(pinged(bot.last)).toEqual([ANN]);

  await bot.send(".remind everyone 1h sneak", { as: GUEST });
  await bot.send(".remind everyone 1h meeting");
  await bot.send(".remind hourly noise", { as: BOB });
  expect(await bot.send(".reminders all")).toEqual([`1. meeting (in 1h)\n2. noise (in 1h, hourly), set by ${BOB}`]);
  await bot.send(".reminders drop 1", { as: GUEST });
  expect(await bot.send(".reminders drop 2")).toEqual(["Forgot: noise"]);
  expect(await bot.advance("2d")).toEqual([expect.stringContaining("⏰ @room: meeting")]);
  expect(bot.last.content["m.mentions"]).toMatchObject({ room: true });
});

test("a repeat is in its author's zone and comes once after downtime, and follows its room and its rules", async () => {
  const bot = await startShipped("reminders", { config: { Reminders: { buttons: false } } });
  expect((await bot.send(".remind tomorrow tea", { as: ANN }))[0]).toContain(".timezone Europe/Berlin");
  expect((await bot.send(".remind tomorrow cake", { as: ANN }))[0]).not.toContain("timezone");
  for (const _ of [1, 2]) await bot.send(".forget 1", { as: ANN });
  await bot.send(".timezone Asia/Tokyo");
  expect((await bot.send(".remind every day at 7:30 pills"))[0]).toMatch(/7:30\sAM GMT\+9, and then every day: pills$/);
  expect(await bot.restart({ downtime: "5d" })).toEqual([expect.stringMatching(/pills \(this was due on .*7:30\sAM/)]);
  expect(await bot.advance("2d")).toEqual([`⏰ ${OWNER}: pills`, `⏰ ${OWNER}: pills`]);
  expect(bot.last.buttons).toEqual([]);

  await bot.configure("Reminders", { most: 1, others: false }, { room: bot.room });
  for (const [typed, cause] of [
    [".remind 1h more", "You may have 1 reminder"],
    [`.remind ${ANN} 1h tea`, "only remind yourself"],
    [".remind tea", "Say when"],
    [".remind @room 1h tea", ".remind everyone"],
    [".remind 1h", "Say what"],
    [".remind every minute tea", "every 5 minutes at most"],
    [".remind cron 0,1 9 * * * tea", "every 5 minutes at most"],
    [`.remind 1m ${"x".repeat(1001)}`, "1000 characters"],
    [".forget 2", "no reminder of that number"],
  ])
    expect(await bot.send(typed), typed).toEqual([expect.stringContaining(cause)]);

  const room = await bot.createRoom();
  await bot.sendEvent("m.room.create", { predecessor: { room_id: bot.room } }, { room, stateKey: "" });
  await bot.sendEvent("m.room.tombstone", { replacement_room: room }, { stateKey: "" });
  expect(await bot.advance("1d")).toEqual([`⏰ ${OWNER}: pills`]);
  expect(bot.last.room).toBe(room);
  expect(await bot.send(".forget 1", { room })).toEqual(["Forgot: pills"]);
});

test("the example's reminders survive the upgrade, and its commands work on them", async () => {
  const bot = await startBot({ sources: { "reminders.ts": readFileSync("community/reminders.ts") } });
  onTestFinished(() => bot.close());
  const as = GUEST;
  for (const request of ["2h30m stretch", "1d water the plants"]) await bot.send(`.remind ${request}`, { as });
  await bot.send(".update reminders");
  expect(await bot.press("✅")).toContainEqual(expect.stringMatching(/^✅.*2\.0\.0/));
  await bot.send(".remind me in 10 min to call home", { as });
  expect(await bot.send(".reminders", { as })).toEqual([
    "1. call home (in 10m)\n2. stretch (in 2h 30m)\n3. water the plants (in 1d)",
  ]);
  for (const _ of [1, 2]) await bot.send(".forget 1", { as });
  expect(await bot.advance("1d")).toEqual([expect.stringContaining(`⏰ ${as}: water the plants`)]);
  expect([pinged(bot.last), bot.last.buttons]).toEqual([[as], ["💤", "✅"]]);
});
