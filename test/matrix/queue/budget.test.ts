import fc from "fast-check";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Priority } from "../../../src/matrix/queue/fair-order.ts";
import { range, setUp } from "./support.ts";

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

const pass = (ms) => vi.advanceTimersByTimeAsync(ms);

function started(options) {
  const queue = setUp(options);
  queue.sender.start();
  const addAll = (count, prefix, priority = Priority.answer) => {
    for (const id of range(count, prefix)) queue.add(id, { priority });
  };
  const landed = (prefix) => queue.server.landed.filter((id) => id.startsWith(prefix)).length;
  return { ...queue, addAll, landed };
}

/** A queue that has met its server's limit, and has rested since. */
async function rested(options) {
  const queue = started({ burst: 10, ...options });
  queue.addAll(queue.server.burst + 4, "early");
  await pass(10 * 60_000);
  queue.server.refusals = 0;
  return queue;
}

test("a bot that has never been refused keeps a reserve while its user is at work", async () => {
  const { addAll, landed, server } = started({ burst: 10 });
  addAll(1, "menu");
  addAll(5, "key", Priority.button);
  addAll(3, "spare", Priority.spareButton);
  for (const turn of [1, 2, 3]) {
    await pass(1000);
    addAll(1, `turn ${turn}`);
    await pass(50);
    expect(landed("turn")).toBe(turn);
  }
  expect([landed("key"), server.refusals]).toEqual([5, 0]);
});

test("with no limit, one lull shows that, and nothing is held back again, also after a restart", async () => {
  const first = started();
  first.addAll(1, "answer");
  first.addAll(15, "tidy", Priority.tidying);
  await pass(3100);
  expect(first.landed("tidy")).toBe(15);
  const second = started({ store: first.store });
  second.addAll(1, "again");
  second.addAll(40, "later", Priority.tidying);
  await pass(50);
  expect(second.landed("later")).toBe(40);
});

test("under a known limit tidying uses only what is left over, also after a restart", async () => {
  const { store, sender } = await rested();
  await sender.stop(0);
  const { addAll, landed, server } = started({ burst: 10, store });
  addAll(20, "tidy", Priority.tidying);
  await pass(20_100);
  addAll(5, "answer");
  await pass(50);
  expect([landed("tidy"), landed("answer")]).toEqual([9, 5]);
  await pass(120_000);
  expect([landed("tidy"), server.refusals]).toEqual([20, 0]);
});

test("buttons leave one write for the next answer, and one more for a person on the same account", async () => {
  const [bot, personal] = [await rested(), await rested({ isPersonal: true })];
  const own = { sender: "@bot", type: "m.room.message", content: {} };
  personal.sender.noteOtherWrites({ rooms: [{ events: [own, own, { ...own, sender: "@other" }] }] });
  for (const { addAll } of [bot, personal]) addAll(12, "key", Priority.button);
  await pass(50);
  expect([bot.landed("key"), personal.landed("key")]).toEqual([9, 6]);
});

test("a button is not starved by answers that use up the whole budget", async () => {
  const { add, landed } = await rested();
  for (const id of range(60, "timer")) add(id, { origin: "module", roomId: "!b" });
  await pass(12_000);
  add("key", { priority: Priority.button });
  await pass(11_000);
  expect(landed("key")).toBe(1);
});

test("a limit that has been lifted is noticed", async () => {
  const { addAll, landed, server, sender } = await rested();
  Object.assign(server, { burst: Infinity, tokens: Infinity });
  addAll(30, "tidy", Priority.tidying);
  await pass(50);
  addAll(7, "answer");
  await pass(50);
  expect([landed("tidy"), sender.limit]).toEqual([30, { kind: "unlimited" }]);
});

test("a doubted limit is put to the test: a lifted one holds nothing back, and one that stands is kept to again", async () => {
  const [lifted, standing] = [await rested(), await rested()];
  Object.assign(lifted.server, { burst: Infinity, tokens: Infinity });
  for (const { sender, addAll } of [lifted, standing]) {
    sender.doubtLimit();
    addAll(20, "tidy", Priority.tidying);
  }
  await pass(12_000);
  expect([lifted.landed("tidy"), lifted.sender.limit.kind]).toEqual([20, "unlimited"]);
  expect([standing.landed("tidy"), standing.server.refusals]).toEqual([10, 1]);
});

test("a restart in the middle of steady use does not make the burst look small", async () => {
  const { store, sender } = await rested();
  await sender.stop(0);
  const after = started({ burst: 10, store });
  after.server.tokens = 2;
  for (const at of range(20)) {
    after.addAll(1, `steady ${at}`);
    await pass(5000);
  }
  after.addAll(4, "rush");
  await pass(30_000);
  expect([after.server.refusals > 0, after.sender.limit.burst]).toEqual([true, 10]);
});

test("whatever the server's limit, it is learnt well enough that tidying never delays an answer", async () => {
  const limits = fc.record({ burst: fc.integer({ min: 4, max: 40 }), everyMs: fc.integer({ min: 500, max: 10_000 }) });
  await fc.assert(
    fc.asyncProperty(limits, fc.array(fc.integer({ min: 3, max: 9 }), { maxLength: 5 }), async (limit, pauses) => {
      const { addAll, landed, server, sender } = await rested(limit);
      addAll(limit.burst + 8, "second");
      await pass(10 * 60_000);
      server.refusals = 0;
      addAll(60, "tidy", Priority.tidying);
      for (const [index, pause] of pauses.entries()) {
        await pass(pause * limit.everyMs);
        addAll(1, `answer ${index}`);
        await pass(50);
        expect(landed("answer")).toBe(index + 1);
      }
      await pass(70 * limit.everyMs);
      expect([landed("tidy"), server.refusals]).toEqual([60, 0]);
      await sender.stop(0);
    }),
    { seed: 5, numRuns: 30 },
  );
});
