import fc from "fast-check";
import { expect, test } from "vitest";
import { BOT, startBot } from "../support/bot.ts";
import { maze } from "./menus-app.ts";

const DIGITS = ["1️⃣", "2️⃣", "3️⃣", "4️⃣", "5️⃣"];
const KEYS = [...DIGITS, "⬅️", "➡️", "↩️", "✖️"];

/** The stack after a key, or undefined where the screen has no use for the key. */
function model(stack, key) {
  const below = stack.slice(0, -1);
  const { path, page } = stack.at(-1);
  if (key === "↩️") return below.length > 0 ? below : undefined;
  if (!DIGITS.includes(key)) return [...below, { path, page: (page + (key === "➡️" ? 1 : 2)) % 3 }];
  const index = page * 5 + DIGITS.indexOf(key);
  if (index > 11) return undefined;
  if (index === 11) return [{ ...stack[0], page: 0 }];
  return [...(index === 10 ? below : stack), { path: `${path}/r${index}`, page: 0 }];
}

test("any walk through a menu shows what a model says, for one edit a step, with only the keys that do something", async () => {
  const { say, tap, last, server } = await startBot({ "app.ts": maze });
  const step = fc.record({ key: fc.constantFrom(...KEYS.slice(0, -1), "⬅️", "↩️"), isTyped: fc.boolean() });
  const writes = () => server.events.filter(({ sender, type }) => sender === BOT && type === "m.room.message").length;
  const walk = async (steps) => {
    await say(".go rooms");
    const content = { "m.relates_to": { "m.in_reply_to": { event_id: last().id } } };
    let stack = [{ path: "", page: 0 }];
    for (const { key, isTyped } of steps) {
      const [before, next] = [writes(), model(stack, key)];
      await (isTyped ? say(String(DIGITS.indexOf(key) + 1 || key), { content }) : tap(key));
      stack = next ?? stack;
      const { path, page } = stack.at(-1);
      const { body, buttons } = last();
      expect(body).toContain(`At ${path}/\n\n1️⃣ r${page * 5}\n`);
      expect(body).toContain(`⬅️ ${page + 1} / 3 ➡️`);
      expect(body.includes("Back")).toBe(stack.length > 1);
      const items = DIGITS.slice(0, page === 2 ? 2 : 5);
      const ways = stack.length === 1 ? ["✖️"] : page === 2 ? ["↩️", "✖️"] : ["↩️"];
      expect(buttons[0]).toBe("➡️");
      expect(buttons.toSorted()).toEqual(["➡️", ...items, ...ways, "⬅️"].sort());
      expect(writes() - before).toBe(next ? 1 : 0);
    }
    await tap("✖️");
    expect(last()).toMatchObject({ body: "Closed.", buttons: [] });
  };
  await fc.assert(fc.asyncProperty(fc.array(step, { maxLength: 25, size: "max" }), walk), { seed: 5, numRuns: 15 });
}, 60_000);
