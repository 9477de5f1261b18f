import { expect, test } from "vitest";
import { GUEST as as, startExample } from "./example.ts";

test("convert converts, and explains what it cannot read", async () => {
  const bot = await startExample("convert");
  expect(await bot.send(".convert 5 km to mi", { as })).toEqual(["5 km = 3.10686 mi"]);
  expect(await bot.send(".convert far", { as })).toEqual([expect.stringContaining("Give an amount and two units.")]);
});

test("anyone taps the counter, also after a restart", async () => {
  const bot = await startExample("counter.ts");
  await bot.send(".counter Cups");
  for (const key of ["➕", "➕"]) await bot.press(key, { as });
  await bot.restart();
  expect(await bot.press("➖", { as })).toEqual(["Cups: 1"]);
  await expect(bot.press("🍕")).rejects.toThrow("The buttons are: ➕ ➖");
});

test("a poll counts each user's last vote, and only its author ends it", async () => {
  const bot = await startExample("poll.ts");
  await bot.send(".poll “Where to?” Pizza Thai");
  for (const key of ["1️⃣", "2️⃣", "🏁"]) await bot.press(key, { as });
  await bot.press("2️⃣");
  await bot.press("🏁");
  expect(bot.last).toMatchObject({ text: expect.stringMatching(/ended.*Pizza: 0.*Thai: 2/s), buttons: [] });
});

test("the survey asks again after a wrong score, and sums up", async () => {
  const bot = await startExample("survey.ts");
  await bot.send(".survey", { as });
  const { state } = await bot.dialog({ as });
  await bot.send("7", { as });
  expect(await bot.dialog({ as })).toMatchObject({ state });
  for (const text of ["4", "More soup"]) await bot.send(text, { as });
  expect(await bot.send(".results")).toEqual(["4.0 / 5 from 1\n• More soup"]);
});

test("a reminder fires once, after downtime or while its module was disabled, and can be listed and dropped", async () => {
  const bot = await startExample("reminders.ts");
  for (const request of ["2h30m stretch", "me in 10 min to call home", "1d water the plants"])
    await bot.send(`.remind ${request}`, { as });
  expect(await bot.send(".reminders")).toEqual(["You have no reminders here."]);
  expect(await bot.send(".forget 2", { as })).toEqual(["Forgot: stretch"]);
  expect(await bot.restart({ downtime: "5h" })).toEqual([`⏰ ${as}: call home`]);
  expect(bot.last.content["m.mentions"]).toEqual({ user_ids: [as] });
  expect(await bot.send(".reminders", { as })).toEqual(["1. water the plants (in 19h)"]);
  await bot.send(".disable reminders");
  await bot.restart({ downtime: "1d" });
  await bot.send(".enable reminders");
  expect(await bot.advance("3m")).toEqual([`⏰ ${as}: water the plants`]);
});

test("reminders read times as people write them, and refuse what they cannot keep whole", async () => {
  const bot = await startExample("reminders.ts");
  for (const request of ["1.5h tea", "2 hours and 5 minutes cake", "3h and then some"])
    await bot.send(`.remind ${request}`);
  for (const request of ["9999999999999w x", `${"1m".repeat(40)} x`, `1m ${"x".repeat(1001)}`])
    expect(await bot.send(`.remind ${request}`)).toEqual([expect.stringContaining("Usage: .remind")]);
  expect(await bot.send(".reminders")).toEqual(["1. tea (in 1h 30m)\n2. cake (in 2h 5m)\n3. and then some (in 3h)"]);
});

test.each(["poll", "counter"])("a %s refuses a title so long that its figures would be cut off", async (name) => {
  const bot = await startExample(`${name}.ts`);
  const answers = await bot.send(`.${name} ${"q".repeat(40_000)} a b`, { as });
  expect(answers).toEqual([expect.stringContaining("200 characters")]);
});
