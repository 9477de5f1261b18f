import fc from "fast-check";
import { pino } from "pino";
import { afterEach, expect, test, vi } from "vitest";
import { deferred } from "../../src/base/async.ts";
import { Inbox } from "../../src/store/inbox.ts";
import { openMemoryStore } from "../../src/store/open.ts";

const log = pino({ level: "silent" });
const TASK = { kind: "install" };
const never = () => new Promise(() => {});

afterEach(() => vi.useRealTimers());

/** A new inbox on old data, with the last one's jobs left hanging, is what a crash leaves. */
function boot(store, handle, reportSetAside = () => {}) {
  const inbox = new Inbox(store, log);
  inbox.start({ handle, reportSetAside });
  return inbox;
}

test("a lane runs in order, beside other lanes, and a slow job holds it for five seconds", async () => {
  vi.useFakeTimers();
  const started = [];
  const inbox = boot(openMemoryStore(log), async ({ id }) => {
    started.push(id);
    if (id === "slow") await never();
  });
  for (const [id, lane] of [
    ["slow", "a"],
    ["next", "a"],
    ["other", "b"],
  ])
    inbox.add(id, lane, TASK);
  await vi.advanceTimersByTimeAsync(4900);
  expect(started).toEqual(["slow", "other"]);
  await vi.advanceTimersByTimeAsync(200);
  expect(started).toEqual(["slow", "other", "next"]);
});

test("waiting for the send queue does not cost a job its lane", async () => {
  vi.useFakeTimers();
  const sent = deferred();
  const order = [];
  const inbox = boot(openMemoryStore(log), async (job) => {
    if (job.id === "first") await job.steps("").wait(sent.promise, { forSendQueue: true });
    order.push(job.id);
  });
  inbox.add("first", "a", TASK);
  inbox.add("second", "a", TASK);
  await vi.advanceTimersByTimeAsync(20_000);
  sent.resolve();
  await vi.advanceTimersByTimeAsync(50);
  expect(order).toEqual(["first", "second"]);
});

test("a job that crashes the bot three times is set aside, and its bystander and a waiting job are not", async () => {
  vi.useFakeTimers();
  const store = openMemoryStore(log);
  const setAside = [];
  const done = [];
  const first = new Inbox(store, log);
  for (const id of ["poison", "bystander", "waiting"]) first.add(id, id, TASK);
  for (let crash = 0; crash < 3; crash++) {
    boot(store, (job) => (job.id === "waiting" ? job.steps("").wait(never()) : never()));
    await vi.advanceTimersByTimeAsync(1);
    vi.clearAllTimers();
  }
  boot(
    store,
    async ({ id }) => void done.push(id),
    (id) => setAside.push(id),
  );
  await vi.advanceTimersByTimeAsync(1);
  expect(setAside).toEqual(["poison"]);
  expect(done.sort()).toEqual(["bystander", "waiting"]);
});

test("wherever crashes fall, a handler's steps take effect once and it sees the same results", async () => {
  const steps = fc.array(fc.constantFrom("read", "write", "fetch"), { minLength: 1, maxLength: 12 });
  await fc.assert(
    fc.asyncProperty(steps, fc.array(fc.nat(12), { maxLength: 4 }), async (program, crashes) => {
      const store = openMemoryStore(log);
      const count = () => store.setting("count") ?? 0;
      const attempt = async (length) => {
        const own = (await new Inbox(store, log).open("job", TASK)).steps("module");
        const seen = [];
        for (const step of program.slice(0, length)) {
          if (step === "write")
            seen.push(await own.write("add", () => store.setSetting("count", count() + 1) ?? count()));
          else seen.push(step === "read" ? own.read("get", count) : await own.fetch("http", async () => count()));
        }
        return seen;
      };
      for (const length of crashes) await attempt(length);
      const expected = program.map((_, index) => program.slice(0, index + 1).filter((step) => step === "write").length);
      expect(await attempt(program.length)).toEqual(expected);
      expect(count()).toBe(expected.at(-1));
      store.close();
    }),
    { seed: 1, numRuns: 60 },
  );
});

test("a full disk holds a write back until there is room, and it then happens once", async () => {
  const store = openMemoryStore(log);
  store.get(`PRAGMA max_page_count = ${store.get("PRAGMA page_count").page_count}`);
  const effects = [];
  const writing = store.durably(() => {
    store.afterCommit(() => effects.push("committed"));
    store.setSetting("large", "x".repeat(100_000));
  });
  expect(store.setting("large")).toBeUndefined();
  store.get("PRAGMA max_page_count = 100000");
  await writing;
  expect(store.setting("large")).toHaveLength(100_000);
  expect(effects).toEqual(["committed"]);
  expect([store.hasStalledWithin(60_000), store.hasStalledWithin(0)]).toEqual([true, false]);
});
