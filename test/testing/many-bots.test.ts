// Test bots take over threads and images from earlier ones, and must be unable to tell.
import { expect, onTestFinished, test, vi } from "vitest";
import { startBot } from "../../src/testing/index.ts";
import { moduleSource, startBot as startChat } from "../support/bot.ts";

const command = (name, body) => `@loader.command({ help: "x" }) async ${name}() { ${body} }\n`;
const HOUR_MS = 3_600_000;
const files = {
  "m.ts": moduleSource(
    "M",
    command("count", "return String(++count);") +
      command("now", "return String(Date.now());") +
      command("stall", "Array.prototype.indexOf.call({ length: 2 ** 40 }, 1);"),
    { top: "let count = 0;" },
  ),
};

async function start() {
  const bot = await startBot({ sources: files });
  onTestFinished(() => bot.close());
  return bot;
}

const daysAhead = async (bot) => Math.floor((Number(await bot.send(".now")) - Date.now() + HOUR_MS) / (24 * HOUR_MS));

test("bots have their own memory and clocks, one after another and side by side", async () => {
  const first = await start();
  await first.send(".count");
  await first.advance("2d");
  await first.close();
  const [second, third] = [await start(), await start()];
  await third.advance("5d");
  expect([await daysAhead(second), await daysAhead(third)]).toEqual([0, 5]);
  expect([await second.send(".count"), await third.send(".count")]).toEqual([["1"], ["1"]]);
});

test("a thread is still watched after a test that faked the timers", async () => {
  const options = { config: { limits: { cpu: "300ms" } } };
  const earlier = await startChat(files, options);
  vi.useFakeTimers({ toFake: ["setTimeout"], shouldAdvanceTime: true });
  // The watchdog sets its next look on a fake timer.
  await vi.waitUntil(() => vi.getTimerCount() >= 1, 20_000).finally(() => vi.useRealTimers());
  await earlier.bot.close();
  const later = await startChat(files, options);
  expect(await later.say(".stall")).toEqual([expect.stringContaining("M was stopped")]);
});

test("a module that is stuck when its bot is closed does not hold up the next bot", async () => {
  const earlier = await startChat(files);
  earlier.post(".stall");
  await expect.poll(() => earlier.bot.parts.registry.module("m").isBusy).toBe(true);
  await earlier.bot.close();
  const later = await startChat(files);
  expect(await later.say(".count")).toEqual(["1"]);
});
