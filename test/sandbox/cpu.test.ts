import { once } from "node:events";
import { Worker } from "node:worker_threads";
import { describe, expect, onTestFinished, test } from "vitest";
import { ownClock, ownThreadId, procClock } from "../../src/sandbox/cpu-clock.ts";
import { cpuShareOf, estimatedClock, includeInEstimates } from "../../src/sandbox/cpu-estimate.ts";
import { cpuBudget, sliceLimit, Watchdog } from "../../src/sandbox/cpu-limit.ts";
import { Heartbeat } from "../../src/sandbox/wire.ts";

async function startWorker(code) {
  const worker = new Worker(code, { eval: true });
  onTestFinished(() => worker.terminate());
  includeInEstimates(worker);
  await once(worker, "online");
  return worker;
}

/** Blocks this thread, using no CPU. */
const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
const processCpuMs = (since) => Object.values(process.cpuUsage(since)).reduce((a, b) => a + b) / 1000;

describe.each([
  ["its own", ownClock],
  ["the watchdog's", () => procClock(ownThreadId())],
])("by %s clock", (_, findClock) => {
  test.skipIf(!findClock())("a thread is charged for its own work, and not for another's", async () => {
    await startWorker("for (;;);");
    const isSpent = cpuBudget(100, findClock());
    for (const since = process.cpuUsage(); processCpuMs(since) < 300; pause(20)) expect(isSpent()).toBe(false);
    while (!isSpent());
  });
});

test("a clock that cannot be read does not let a loop run for ever", () => {
  const isSpent = cpuBudget(10, () => Number.NaN);
  while (!isSpent());
  expect(isSpent()).toBe(true);
});

test("the clock is not read at every check", () => {
  let readings = 0;
  const isSpent = cpuBudget(3_600_000, () => readings++);
  expect(readings).toBe(0);
  while (readings === 0) isSpent();
  const atFirst = readings;
  for (let checks = 0; checks < 1000; checks++) isSpent();
  expect(readings).toBe(atFirst);
});

describe("the watchdog", () => {
  function watch() {
    const heartbeat = new Int32Array(Object.keys(Heartbeat).length);
    heartbeat[Heartbeat.slot] = heartbeat[Heartbeat.slice] = 1;
    let cpuMs = 0;
    const watchdog = new Watchdog(heartbeat, 1000, () => () => cpuMs);
    const isStuckAfter = (ms) => {
      cpuMs += ms;
      return watchdog.isStuck();
    };
    isStuckAfter(0);
    return { heartbeat, isStuckAfter };
  }

  test("ends a thread only when it has computed on after a warning", () => {
    expect([900, 0, 5000, 0, 0, 100].map(watch().isStuckAfter)).toEqual([false, false, false, false, false, true]);
  });

  test("tells a thread with no clock when to stop, and does not hold that against the next slice", () => {
    const { heartbeat, isStuckAfter } = watch();
    const isOverdue = sliceLimit(heartbeat, 1000, undefined);
    expect([isStuckAfter(900), isOverdue(), isStuckAfter(200), isOverdue()]).toEqual([false, false, false, true]);
    heartbeat[Heartbeat.slice]++;
    const isNextOverdue = sliceLimit(heartbeat, 1000, undefined);
    expect([isStuckAfter(100), isStuckAfter(900), isNextOverdue()]).toEqual([false, false, false]);
  });

  test("gives way to a thread whose own clock shows that it is within its limit", () => {
    const { heartbeat, isStuckAfter } = watch();
    const isOverdue = sliceLimit(heartbeat, 1000, () => 0);
    for (let round = 0; round < 5; round++) expect([isStuckAfter(600), isOverdue()]).toEqual([false, false]);
  });
});

describe("where a thread's CPU time is estimated", () => {
  test.each([
    ["alone", 100, 100, 0, 100],
    ["beside a busy thread, on one core", 100, 100, 100, 50],
    ["beside a busy thread, on two cores", 200, 100, 100, 100],
    ["on a machine that gives the process little", 10, 100, 0, 10],
    ["beside threads of Node's own", 300, 100, 0, 100],
    ["idle", 100, 0, 0, 0],
  ])("a thread that is %s gets its share", (_, processCpu, ownBusy, otherBusy, expected) => {
    const [own, other] = [{}, {}];
    const after = { processCpu, busy: new Map().set(own, ownBusy).set(other, otherBusy) };
    expect(cpuShareOf(own, { processCpu: 0, busy: new Map() }, after)).toBe(expected);
  });

  test("that of a thread in an endless loop rises", async () => {
    await expect.poll(estimatedClock(await startWorker("for (;;);"))).toBeGreaterThan(100);
  });
});
