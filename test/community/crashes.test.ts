import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { checkCrashes, GUEST } from "../../src/testing/index.ts";

const as = GUEST;

const SCENARIOS = {
  async "alerts.ts"(bot) {
    const { status } = await bot.webhook("Alerts", "alert", { json: { title: "Smoke" } });
    await bot.press("✅", { as });
    return status;
  },
  async "catalogue.ts"(bot) {
    await bot.send(".catalogue", { as });
    for (const key of ["2️⃣", "1️⃣", "1️⃣"]) await bot.press(key, { as });
    for (const text of ["3", "Collect", "yes"]) await bot.send(text, { as });
    expect(bot.last.text).toContain("Order #1 is placed");
  },
  convert: (bot) => bot.send(".convert 5 km to mi", { as }),
  async "counter.ts"(bot) {
    await bot.send(".counter Cups");
    await Promise.all([bot.press("➕"), bot.press("➕", { as })]);
    expect(bot.last.text).toBe("Cups: 2");
  },
  async "helpdesk.ts"(bot) {
    await bot.send(".ticket new No ink", { as });
    await bot.press("🙋", { as: "@worker:test" });
    expect(bot.last.text).toContain("assigned");
  },
  async "poll.ts"(bot) {
    await bot.send(".poll Lunch Pizza Thai");
    await bot.press("2️⃣", { as });
    await bot.press("🏁");
    expect(bot.last.text).toMatch(/ended.*Thai: 1/s);
  },
  async "reminders.ts"(bot) {
    await bot.send(".remind 30s tea", { as });
    expect(await bot.advance("40s")).toEqual([`⏰ ${as}: tea`]);
  },
  async "survey.ts"(bot) {
    for (const text of [".survey", "4", "More soup"]) await bot.send(text, { as });
    expect(await bot.send(".results")).toEqual(["4.0 / 5 from 1\n• More soup"]);
  },
};

test.each(Object.keys(SCENARIOS))("%s ends the same wherever a crash falls", { timeout: 300_000 }, async (name) => {
  const { crashes } = await checkCrashes({ modules: [join(packageRoot, "community", name)] }, SCENARIOS[name]);
  expect(crashes).toBeGreaterThan(3);
});
