import { expect, test } from "vitest";
import { GUEST, moduleSource, startBot } from "../../../support/bot.ts";
import { checkAgainstModel } from "./model.ts";
import { openStorage } from "./support.ts";

const KIT = moduleSource(
  "Kit",
  `@loader.command({ help: "h", allowedFor: "everyone", use: [rateLimit({ count: 2, per: "1m" })] })
  async hit() { return String(await this.db.increment("hits")); }
  @loader.command({ help: "h" })
  async order(mx, event) { await mx.fsm.setState(event, Order.dish); }
  @loader.state(Order.dish)
  async dish(mx, event, ctx) {
    const dishes = this.db.collection("dishes", { indexes: [{ field: "name", unique: true }] });
    await dishes.updateOne({ name: event.body }, { $inc: { n: 1 } }, { upsert: true });
    return JSON.stringify(await dishes.findOne({ name: event.body }, { projection: { _id: 0 } }));
  }`,
  { top: `import { rateLimit } from "keymoji";\nconst Order = statesGroup("Order", ["dish"], { timeout: "5m" });` },
);

/** What holds on every engine. `engineFor` makes an empty one, and `settings` gives the config's `storage` for one. */
export function engineContract(engineFor, settings) {
  test("a commit is all or nothing, and spaces are apart", async () => {
    const { engine } = openStorage(engineFor);
    const at = (space, key, value) => ({ space, key, value });
    expect(await engine.commit([at("a", "k", undefined)], [at("a", "k", ""), at("b", "k", "é\0😀")])).toBe(true);
    expect(await engine.commit([at("b", "k", "é\0😀"), at("a", "k", undefined)], [at("b", "k", "no")])).toBe(false);
    expect([await engine.get("a", ["k", "x"]), await engine.get("b", ["k"])]).toEqual([["", undefined], ["é\0😀"]]);
    expect(await engine.commit([at("a", "k", "")], [at("a", "k", "1"), at("a", "k", undefined)])).toBe(true);
    expect(await engine.scan("a", { from: "", to: "z" }, 9)).toEqual([]);
  });

  test("keys are listed by prefix, in the order of their bytes, over many pages", async () => {
    const { values, act } = openStorage(engineFor);
    const keys = ["k", "k\0", ...Array.from({ length: 60 }, (_, n) => `k${100 + n}`), "k\uffff", "k😀", "k\u{10ffff}x"];
    for (const key of ["j", "l", ...keys.toReversed()]) await values.set("m", { key, value: 0 }, act);
    expect(await values.keys("m", "k")).toEqual(keys);
    expect(await values.keys("m", "k\u{10ffff}")).toEqual(["k\u{10ffff}x"]);
    expect(await values.keys("other", "")).toEqual([]);
  });

  test("a value expires, an increment keeps its expiry, and a sweep frees its space", async () => {
    const { values, act, clock, quota } = openStorage(engineFor);
    for (const key of ["gone", "kept"]) await values.set("m", { key, value: 1, ttl: 1000 }, act);
    await values.set("m", { key: "kept", value: 5 }, act);
    clock.at += 999;
    expect(await values.increment("m", "gone", 1, act)).toBe(2);
    clock.at += 1;
    expect([await values.keys("m", ""), await values.get("m", "kept")]).toEqual([["kept"], 5]);
    await values.sweep("m");
    expect(quota.usedBy("m")).toBe("v:kept5".length);
  });

  test("of racing compare-and-sets one wins, and calls take effect in the order made", async () => {
    const { values, act } = openStorage(engineFor);
    const swap = (expected, value) => values.compareAndSet("m", { key: "k", value }, expected, act);
    const results = [
      swap(undefined, { a: 1, b: 2 }),
      swap(undefined, 2),
      swap({ b: 2, a: 1 }, 3),
      values.get("m", "k"),
    ];
    expect(await Promise.all(results)).toEqual([true, false, true, 3]);
  });

  test("the quota refuses a whole write, and never one that frees space", async () => {
    const { values, act, collection } = openStorage(engineFor, { storage: 0.01 });
    const ask = collection("c", ["n"]);
    const documents = [1, 2, 3].map((n) => ({ n, text: "x".repeat(2000) }));
    await ask("insert", { documents });
    await expect(ask("insert", { documents })).rejects.toThrow("limits.storage");
    await expect(values.set("m", { key: "k", value: "x".repeat(5000) }, act)).rejects.toThrow("limits.storage");
    expect(await ask("delete", { many: true })).toBe(3);
    await values.set("m", { key: "k", value: "x".repeat(5000) }, act);
  });

  test("a large write needs room only for what it leaves, and is refused whole without that", async () => {
    const { collection, quota } = openStorage(engineFor, { storage: 0.2 });
    const ask = collection("c", ["n"]);
    const documents = Array.from({ length: 1500 }, (_, n) => ({ n, text: "x".repeat(20) }));
    await ask("insert", { documents });
    const used = quota.usedBy("m");
    expect(used).toBeGreaterThan(quota.limits.storage / 2);
    await expect(ask("insert", { documents })).rejects.toThrow("limits.storage");
    expect(await ask("update", { update: { $inc: { n: 1 } }, many: true })).toEqual({ matched: 1500, modified: 1500 });
    expect(quota.usedBy("m")).toBeLessThan(used + 100);
    expect(await ask("count", { filter: { n: { $gte: 1 } } })).toBe(1500);
    expect(await ask("delete", { many: true })).toBe(1500);
    expect(quota.usedBy("m")).toBeLessThan(200);
  });

  test("a handler that runs again reads what it read, and writes and is counted once", async () => {
    const { values, attempt, collection } = openStorage(engineFor);
    const handle = async (steps) => [
      await values.get("m", "n", { steps, name: "get" }),
      await values.increment("m", "n", 1, { steps, name: "increment" }),
      await values.take("m", "user", { count: 1, per: 1000 }, { steps, name: "take" }),
      await collection("c")("insert", { documents: [{}] }, steps),
    ];
    const first = await handle(await attempt());
    expect(await handle(await attempt())).toEqual(first);
    expect([await values.get("m", "n"), await collection("c")("count")]).toEqual([1, 1]);
  });

  test.each([true, false])(
    "collections follow a plain model (indexed: %s)",
    (isIndexed) => checkAgainstModel(openStorage(engineFor).collection, { isIndexed, numRuns: 25 }),
    30_000,
  );

  test("a module's dialogs, documents and rate limits work on it", async () => {
    const { bot, post, answersTo, advance } = await startBot({ "kit.ts": KIT }, { config: { storage: settings() } });
    // An event that waits for an engine across the network looks idle, so the inbox itself is waited for.
    const say = (body, options) => answersTo(() => post(body, options) && bot.settle(20_000));
    await say(".order");
    await say("Soup");
    expect(await say("Soup")).toEqual(['{"name":"Soup","n":2}']);
    const answers = [];
    for (let turn = 0; turn < 4; turn++) answers.push(...(await say(".hit", { as: GUEST })));
    expect(answers).toEqual(["1", "2", expect.stringMatching(/try again in \d+ seconds/)]);
    await advance(301_000);
    expect([await say("Soup"), await say(".hit", { as: GUEST })]).toEqual([[], ["3"]]);
  }, 30_000);
}
