import { afterEach, expect, test, vi } from "vitest";
import { delayNextPoll } from "../../src/bot/poll-delay.ts";

afterEach(() => vi.useRealTimers());

const after = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

test.each([
  ["nothing to handle, even while a write is on its way", undefined, 1000, 0],
  ["a handler that sends nothing", 3, undefined, 3],
  ["a quick answer", 3, 20, 23],
  ["a slow handler", 1000, undefined, 10],
  ["a slow handler and a slow server", 1000, 1000, 60],
])("the next poll waits briefly or not at all for %s", async (_, handlingMs, sendingMs, expected) => {
  vi.useFakeTimers({ now: 0 });
  const inbox = { nextLull: () => handlingMs && after(handlingMs) };
  const sender = { isBusy: sendingMs !== undefined, progress: () => after(sendingMs) };
  const waited = delayNextPoll({ inbox, sender }).then(() => Date.now());
  await vi.advanceTimersByTimeAsync(2000);
  expect(await waited).toBe(expected);
});
