import { afterEach, expect, test, vi } from "vitest";
import { deferred } from "../../../../src/base/async.ts";
import { memoryEngine } from "../../../../src/features/storage/engines/memory.ts";
import { Inbox } from "../../../../src/jobs/inbox.ts";
import { KeptData } from "../../../../src/manage/install/kept-data.ts";
import { intercepted, log, openStorage } from "./support.ts";

const DAY_MS = 24 * 60 * 60_000;

afterEach(() => vi.useRealTimers());

test("a write whose reply is lost happens once, and the failure is shown meanwhile", async () => {
  const failures = [];
  const { values, act, storage } = openStorage(() =>
    intercepted(memoryEngine(), async (name, call) => {
      const result = await call();
      if (name !== "commit" || failures.push(storage.failure) > 1) return result;
      throw new Error("connection reset");
    }),
  );
  expect(await values.increment("m", "n", 1, act)).toBe(1);
  expect(await values.get("m", "n")).toBe(1);
  expect([failures[1], storage.failure]).toEqual(["connection reset", undefined]);
});

test("after a crash between the engine's commit and the journal's, a handler reads the same and writes once", async () => {
  const shared = memoryEngine();
  const committed = deferred();
  const dying = openStorage(() =>
    intercepted(shared, (name, call) => {
      const result = call();
      return name === "commit" ? new Promise(() => committed.resolve()) : result;
    }),
  );
  const handle = async ({ values }, steps) => [
    await values.get("m", "n", { steps, name: "get" }),
    await values.increment("m", "n", 1, { steps, name: "increment" }),
  ];
  void handle(dying, await dying.attempt());
  await committed.promise;
  const next = openStorage(() => shared);
  expect(await handle(next, await dying.attempt())).toEqual([undefined, 1]);
  expect(await next.values.get("m", "n")).toBe(1);
});

test("receipts expire: a bot's own after an hour, and any after 30 days", async () => {
  const shared = memoryEngine();
  const [one, other] = [openStorage(() => shared), openStorage(() => shared)];
  for (const { values, act } of [one, other]) await values.increment("m", "n", 1, act);
  const left = [];
  for (const ms of [0, DAY_MS, 30 * DAY_MS]) {
    one.clock.at += ms;
    await one.storage.tidy();
    left.push(shared.scan("/receipts", { from: "", to: "~" }, 9).length);
  }
  expect(left).toEqual([2, 1, 0]);
});

test("an uninstalled module's data is set aside, inherited or deleted in the engine too", async () => {
  const { store, storage, values, act, collection } = openStorage(memoryEngine);
  const kept = new KeptData(store, storage);
  const held = async () => [await values.get("m", "k"), await collection("c")("count", { filter: { n: 1 } })];
  await values.set("m", { key: "k", value: 1 }, act);
  await collection("c", ["n"])("insert", { documents: Array(50).fill({ n: 1 }) });
  kept.keep("m", { hash: "h", version: "1.0.0", description: "" }, 0);
  expect(await held()).toEqual([undefined, 0]);
  kept.prepare({ meta: { name: "M" }, hash: "h" }, undefined, 0);
  expect(await held()).toEqual([1, 50]);
  kept.delete("m");
  expect(await held()).toEqual([undefined, 0]);
});

test("an outage of any length keeps a lane, and a turn across lanes, in order", async () => {
  vi.useFakeTimers();
  const back = deferred();
  const { store, storage, values } = openStorage(() =>
    intercepted(memoryEngine(), (_name, call) => back.promise.then(call)),
  );
  const inbox = new Inbox(store, log, (ms) => storage.hasFailedWithin(ms));
  const started = [];
  const work = async ({ id }) => {
    started.push(id);
    await values.get("m", "k");
  };
  inbox.start({ handle: (job) => (job.id === "next" ? work(job) : job.withLock("dialog", () => work(job))) });
  for (const [id, lane] of Object.entries({ first: "a", next: "a", other: "b" })) inbox.add(id, lane, {});
  await vi.advanceTimersByTimeAsync(10 * 60_000);
  expect([started, storage.failure]).toEqual([["first"], "it does not answer"]);
  back.resolve();
  await vi.advanceTimersByTimeAsync(1);
  expect(started.toSorted()).toEqual(["first", "next", "other"]);
});
