import { setImmediate as nextTurn } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { deferred } from "../../src/base/async.ts";
import { Steps } from "../../src/jobs/steps.ts";
import { weightOf } from "../../src/sandbox/guest-messages.ts";
import { Instance } from "../../src/sandbox/instance.ts";
import { startBot } from "../support/bot.ts";

const MEGABYTE = "x".repeat(2 ** 20);

/** An instance whose guest makes `count` calls and then reads only when told to. Each call waits for `release`. */
async function hoarder(method, count) {
  const { calls, store } = (await startBot()).bot.parts;
  const slow = deferred();
  const seen = { started: 0, unread: 0, fault: undefined };
  const listeners = [];
  const instance = new Instance({
    pool: {
      addMachine(_placement, _code, listener) {
        listeners.push(listener);
        return { deliver: () => seen.unread++, leave() {} };
      },
    },
    calls: {
      traitsOf: (name) => calls.traitsOf(name),
      perform() {
        seen.started++;
        return slow.promise.then(() => MEGABYTE);
      },
    },
    caller: { key: "hoarder" },
    memoryLimit: 2 ** 24,
    onUsage() {},
    onLost: (fault) => Object.assign(seen, { fault }),
  });
  const ending = instance.invoke({ invocation: { kind: "hook" }, steps: Steps.unrecorded(store), timeoutMs: 20_000 });
  const read = (output = []) => {
    const slices = Array.from({ length: seen.unread }, (_, at) => ({ run: 1, output: at === 0 ? output : [] }));
    seen.unread = 0;
    listeners[0].onReport({ slices });
  };
  read(Array.from({ length: count }, (_, call) => JSON.stringify({ type: "call", run: 1, call, method })));
  return { instance, seen, ending, read, release: slow.resolve };
}

async function turns(count) {
  for (let turn = 0; turn < count; turn++) await nextTurn();
}

test.each([
  ["db.get", 1],
  ["db.collection", 2],
  ["dialogs.read", 1],
  ["messages.markdown", 1],
  ["rooms.download", 4],
])(
  "calls of %s that queue behind a slow one go a few at a time, as the guest reads their results",
  async (method, atOnce) => {
    const { instance, seen, read, release } = await hoarder(method, 100);
    await turns(120);
    expect(seen.started).toBe(atOnce);
    release();
    for (const round of [1, 2]) {
      await turns(120);
      // Eight results are as much as it may leave unread.
      expect(seen.unread).toBeGreaterThanOrEqual(8);
      expect(seen.unread).toBeLessThanOrEqual(8 + atOnce);
      if (round === 1) read();
    }
    const { started } = seen;
    instance.stop();
    await turns(5);
    expect([seen.started, instance.isBusy]).toEqual([started, false]);
  },
);

test("a module is stopped when the results of other calls pile up unread", async () => {
  const { seen, ending, release } = await hoarder("library.call", 1000);
  await expect.poll(() => seen.started).toBe(1000);
  release();
  expect(await ending).toMatchObject({ status: "fault", fault: { reason: expect.stringContaining("limits.memory") } });
  expect(seen.unread).toBeLessThan(300);
});

test("a message weighs its text, and its objects, lists, fields and entries, whatever its strings hold", () => {
  const inside = (value) => {
    if (typeof value !== "object" || value === null) return 0;
    const entries = Object.values(value);
    const own = 48 + 8 * Math.max(0, entries.length - 1) + (Array.isArray(value) ? 0 : 16 * entries.length);
    return entries.reduce((sum, entry) => sum + inside(entry), own);
  };
  const tricky = fc.string({ unit: fc.constantFrom(...'{[:,"\\é') });
  const property = fc.property(fc.tuple(tricky, fc.jsonValue(), tricky), (value) => {
    const json = JSON.stringify(value);
    expect(weightOf(json)).toBe(json.length + inside(value));
  });
  fc.assert(property, { seed: 5 });
});
