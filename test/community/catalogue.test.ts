import { expect, test } from "vitest";
import { GUEST as as, startExample } from "./example.ts";

test("a guest browses, searches, checks out across a restart, and withdraws the order", async () => {
  const bot = await startExample("catalogue.ts");
  await bot.send(".catalogue", { as });
  const message = bot.last;
  const press = async (...keys) => {
    for (const key of keys) await bot.press(key, { as, message });
    return bot.current(message).text;
  };
  expect(await press("1️⃣", "➡️")).toContain("1️⃣ Rooibos · 5.50 €");
  await press("↩️", "4️⃣");
  await bot.send("green", { as });
  expect(await press("2️⃣")).toContain("Jasmine · 8.00 €\nGreen tea");
  await press("1️⃣");
  const card = bot.last;
  expect(await bot.send("0", { as })).toEqual(["Order at least one."]);
  await bot.send("3", { as });
  await bot.restart();
  for (const text of ["Deliver", "1 Main Street"]) await bot.send(text, { as });
  expect(bot.current(card).text).toContain("Order 3 × Jasmine for 24.00 €?");
  expect(await bot.send("yes", { as })).toContain("✅ Order #1 is placed: 3 × Jasmine, 24.00 €.");
  await bot.send(".shop");
  expect(await bot.press("5️⃣")).toEqual([expect.stringContaining("There is nothing here.")]);
  expect(await press("↩️", "↩️", "↩️", "5️⃣")).toContain("1️⃣ #1: 3 × Jasmine, 24.00 €");
  expect(await press("1️⃣", "🗑️")).toMatch(/#1 is withdrawn.*nothing here/s);
});
