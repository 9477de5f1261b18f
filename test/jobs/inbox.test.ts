import fc from "fast-check";
import { pino } from "pino";
import { afterEach, expect, test, vi } from "vitest";
import { deferred } from "../../src/base/async.ts";
import { openMemoryStore } from "../../src/db/open.ts";
import { Inbox } from "../../src/jobs/inbox.ts";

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
    if (job.id === "first") await job.steps("").wait(sent.promise, "send");
    order.push(job.id);
  });
  inbox.add("first", "a", TASK);
  inbox.add("second", "a", TASK);
  await vi.advanceTimersByTimeAsync(20_000);
  sent.resolve();
  await vi.advanceTimersByTimeAsync(50);
  expect(order).toEqual(["first", "second"]);
});

/** Runs the jobs up to a crash `crashes` times, and then to their ends. */
async function afterCrashes(ids, crashes, handle) {
  vi.useFakeTimers();
  const store = openMemoryStore(log);
  const [done, setAside] = [[], []];
  for (let crash = 0; crash < crashes; crash++) {
    const inbox = boot(store, handle);
    if (crash === 0) for (const id of ids) inbox.add(id, id.split(" ")[0], TASK);
    await vi.advanceTimersByTimeAsync(10);
    vi.clearAllTimers();
  }
  boot(
    store,
    async ({ id }) => void done.push(id),
    (id) => setAside.push(id),
  );
  await vi.advanceTimersByTimeAsync(10);
  return { done, setAside };
}

test("a job that crashes the bot three times is set aside, and its bystander is not", async () => {
  const ids = ["poison", "bystander"];
  expect(await afterCrashes(ids, 2, never)).toEqual({ done: ids, setAside: [] });
  expect(await afterCrashes(ids, 3, never)).toEqual({ done: ["bystander"], setAside: ["poison"] });
});

test("a crash is counted against the job that runs, wherever it stands in its lane", async () => {
  const handle = async ({ id }) => id === "lane poison" && never();
  const ends = await afterCrashes(["lane first", "lane poison", "lane last"], 3, handle);
  expect(ends).toEqual({ done: ["lane last"], setAside: ["lane poison"] });
});

test("a job that only waits is never set aside", async () => {
  const ends = await afterCrashes(["waiting"], 6, (job) => job.steps("").wait(never()));
  expect(ends).toEqual({ done: ["waiting"], setAside: [] });
});

test("a write that is put off is saved when its job lingers, and is not made again", async () => {
  vi.useFakeTimers();
  const store = openMemoryStore(log);
  const handle = (job) => {
    const add = () => store.setSetting("count", (store.setting("count") ?? 0) + 1);
    job.steps("").writeBehind("add", add, { isUrgent: false });
    return never();
  };
  boot(store, handle).add("job", "lane", TASK);
  await vi.advanceTimersByTimeAsync(4900);
  expect(store.setting("count")).toBeUndefined();
  await vi.advanceTimersByTimeAsync(200);
  boot(store, handle);
  await vi.advanceTimersByTimeAsync(6000);
  expect(store.setting("count")).toBe(1);
});

test("wherever crashes fall, a handler's steps take effect once and it sees the same results", async () => {
  const steps = fc.array(fc.constantFrom("read", "write", "behind", "fetch"), { minLength: 1, maxLength: 12 });
  await fc.assert(
    fc.asyncProperty(steps, fc.array(fc.nat(12), { maxLength: 4 }), async (program, crashes) => {
      const store = openMemoryStore(log);
      const count = () => store.setting("count") ?? 0;
      const behind = () => store.setting("behind") ?? 0;
      const add = () => store.setSetting("count", count() + 1) ?? count();
      const attempt = async (length, ends) => {
        const job = await new Inbox(store, log).open("job", TASK);
        const own = job.steps("module");
        const seen = [];
        for (const step of program.slice(0, length)) {
          if (step === "behind")
            own.writeBehind("behind", () => store.setSetting("behind", behind() + 1), { isUrgent: false });
          else if (step === "write") seen.push(await own.write("add", add));
          else seen.push(step === "read" ? own.read("get", count) : await own.fetch("http", async () => count()));
        }
        if (ends) await job.finish();
        return seen;
      };
      for (const length of crashes) await attempt(length);
      const among = (steps, kind) => steps.filter((step) => step === kind).length;
      const expected = program.flatMap((step, at) =>
        step === "behind" ? [] : among(program.slice(0, at + 1), "write"),
      );
      expect(await attempt(program.length, true)).toEqual(expected);
      expect([count(), behind()]).toEqual([among(program, "write"), among(program, "behind")]);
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

test("it tells of a crowd once, and of the lull after it", async () => {
  vi.useFakeTimers();
  const [gate, told] = [deferred(), []];
  const inbox = boot(openMemoryStore(log), () => gate.promise);
  inbox.watchCrowding((isCrowded) => told.push(isCrowded));
  const open = (lanes) => {
    for (const lane of lanes) inbox.add(lane, lane, TASK);
    return vi.advanceTimersByTimeAsync(1);
  };
  expect(inbox.nextLull()).toBeUndefined();
  await open("abc");
  inbox.nextLull().then(() => told.push("lull"));
  expect(told).toEqual([]);
  await open("defghijk");
  expect(told).toEqual([true]);
  gate.resolve();
  await vi.advanceTimersByTimeAsync(1);
  expect([told, inbox.nextLull()]).toEqual([[true, false, "lull"], undefined]);
});
