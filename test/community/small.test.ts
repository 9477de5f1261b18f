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
  await expect(bot.press("🍕")).rejects.toThrow("The buttons are: ➖ ➕");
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
