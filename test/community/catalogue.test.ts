import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { GUEST, startBot } from "../support/bot.ts";

test("a guest browses, searches, checks out across a restart, and withdraws the order", async () => {
  const { bot, say, tap, last, shown } = await startBot(
    {},
    { paths: [join(packageRoot, "community", "catalogue.ts")] },
  );
  const as = GUEST;
  await say(".catalogue", { as });
  const message = last();
  const press = async (...keys) => {
    for (const key of keys) await tap(key, { as, message });
    return shown(message.id).body;
  };
  expect(await press("1️⃣", "➡️")).toContain("1️⃣ Rooibos · 5.50 €");
  await press("↩️", "4️⃣");
  await say("green", { as });
  expect(await press("2️⃣")).toContain("Jasmine · 8.00 €\nGreen tea");
  await press("1️⃣");
  const card = last();
  expect(await say("0", { as })).toEqual(["Order at least one."]);
  await say("3", { as });
  await bot.restart();
  for (const text of ["Deliver", "1 Main Street"]) await say(text, { as });
  expect(shown(card.id).body).toContain("Order 3 × Jasmine for 24.00 €?");
  expect(await say("yes", { as })).toContain("✅ Order #1 is placed: 3 × Jasmine, 24.00 €.");
  await say(".shop");
  await tap("5️⃣");
  expect(last().body).toContain("There is nothing here.");
  expect(await press("↩️", "↩️", "↩️", "5️⃣")).toContain("1️⃣ #1: 3 × Jasmine, 24.00 €");
  expect(await press("1️⃣", "🗑️")).toMatch(/#1 is withdrawn.*nothing here/s);
}, 30_000);
