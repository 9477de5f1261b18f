// A machine that starts from an image must be as new as one that has evaluated its script.
import { expect, onTestFinished, test } from "vitest";
import { deferred } from "../../src/base/async.ts";
import { SandboxPool } from "../../src/sandbox/pool.ts";
import { StartImages } from "../../src/sandbox/start-images.ts";

const LIMITS = { memory: 64 * 2 ** 20, cpu: 5000 };

/** A script that answers each message with the value of the expression in it, and counts how often it is read. */
function scriptWith(top) {
  const text = `${top}; __keymoji.receive = (expression) => __keymoji.post(String(eval(expression)));`;
  return {
    codeHash: top,
    readings: 0,
    get code() {
      this.readings++;
      return text;
    },
  };
}

function newPool(images, limits = LIMITS) {
  const pool = new SandboxPool(limits, images);
  onTestFinished(() => pool.endIdleThreads());
  return pool;
}

/** Asks a new machine, whose clock stands a second later than the last one's. */
let now = 1_800_000_000_000;
async function ask(pool, script, expression, placement = "shared") {
  now += 1000;
  pool.setClockOffset(0, now);
  const report = deferred();
  const machine = pool.addMachine(placement, script, { onReport: report.resolve, onLost: report.reject });
  machine.deliver(1, expression);
  const [{ output, fault }] = (await report.promise.finally(machine.leave)).slices;
  return fault?.reason ?? output.at(-1);
}

test("a script is evaluated once, and no machine sees what another has done since", async () => {
  const [pool, script] = [newPool(new StartImages(2 ** 26)), scriptWith("let count = 10")];
  for (const placement of ["shared", "shared", "builtin", "alone"])
    expect(await ask(pool, script, "[++count, globalThis.left, globalThis.left = 1]", placement)).toBe("11,,1");
  expect(script.readings).toBe(1);
});

test("a script that only has the host convert something for it is evaluated once", async () => {
  const [pool, script] = [newPool(new StartImages(2 ** 26)), scriptWith(`const a = __keymoji.native("btoa", '"a"')`)];
  expect([await ask(pool, script, "a"), await ask(pool, script, "a")]).toEqual(['"YQ=="', '"YQ=="']);
  expect(script.readings).toBe(1);
});

test("a pool without images evaluates a script each time", async () => {
  const [pool, script] = [newPool(undefined), scriptWith("let count = 10")];
  expect([await ask(pool, script, "count"), await ask(pool, script, "count")]).toEqual(["10", "10"]);
  expect(script.readings).toBe(2);
});

test("machines from one image draw different numbers", async () => {
  const [pool, script] = [newPool(new StartImages(2 ** 26)), scriptWith("")];
  const drawn = new Set();
  for (let machine = 0; machine < 3; machine++) drawn.add(await ask(pool, script, "Math.random()"));
  expect([drawn.size, script.readings]).toEqual([3, 1]);
});

test.each(["Date.now()", "new Date().getTime()", "Math.random()", `__keymoji.native("random.bytes", '{"count":9}')`])(
  "%s at the top level is new for each machine",
  async (expression) => {
    const [pool, script] = [newPool(new StartImages(2 ** 26)), scriptWith(`const value = ${expression}`)];
    expect(await ask(pool, script, "value")).not.toBe(await ask(pool, script, "value"));
  },
);

test("a script that calls the host at the top level does so each time", async () => {
  const [pool, script] = [newPool(new StartImages(2 ** 26)), scriptWith('__keymoji.post("hello")')];
  await ask(pool, script, "1");
  await ask(pool, script, "1");
  expect(script.readings).toBe(2);
});

test("the limits hold for a machine from an image, and for a script that has one under wider limits", async () => {
  const [images, script] = [new StartImages(2 ** 26), scriptWith("const held = new Uint8Array(13e6)")];
  const pool = newPool(images, { ...LIMITS, cpu: 300 });
  expect(await ask(pool, script, "held.length")).toBe("13000000");
  expect(await ask(pool, script, "new Uint8Array(60e6).length")).toContain("limits.memory");
  expect(await ask(pool, script, "for (;;);")).toContain("limits.cpu");
  expect(script.readings).toBe(1);
  const narrow = newPool(images, { memory: 16 * 2 ** 20, cpu: 300 });
  expect(await ask(narrow, script, "held.length")).toContain("limits.memory");
});

test("the images that were used longest ago make room", () => {
  const images = new StartImages(30);
  const imageOf = (length) => ({ bytes: new ArrayBuffer(length) });
  const kept = () => ["a", "b", "c", "d"].filter((key) => images.get(key));
  for (const key of ["a", "b", "b", "c"]) images.set(key, imageOf(10));
  images.get("a");
  images.set("d", imageOf(10));
  expect(kept()).toEqual(["a", "c", "d"]);
  images.set("b", imageOf(31));
  expect(kept()).toEqual([]);
});
