import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { RetryingEngine } from "../../src/features/storage/engines/retrying.ts";
import { CallQueue } from "../../src/sandbox/call-queue.ts";
import { moduleSource, startBot } from "../support/bot.ts";

const KINDS = { "db.get": "db", "db.set": "db", "db.collection": "collection", log: "light", "config.set": "light" };
const AT_ONCE = { db: 1, collection: 2, light: Infinity };
const GROUPS = Object.fromEntries(Object.entries(AT_ONCE).map(([kind, atOnce]) => [kind, { atOnce }]));

test("a message is served exactly when its kind has room, and none of its run or kind is before it", () => {
  const message = fc.record({ run: fc.nat(3), method: fc.constantFrom(...Object.keys(KINDS), undefined) });
  const moves = fc.array(fc.oneof(message, message, fc.constant("take"), fc.nat(2)), { maxLength: 80, size: "max" });
  const property = fc.property(moves, (script) => {
    const told = new Set();
    const queue = new CallQueue((item) => told.add(item));
    const [waiting, working] = [[], []];
    const isFree = ({ run, kind }, at) =>
      !waiting.slice(0, at).some((earlier) => earlier.run === run || (kind && earlier.kind === kind)) &&
      (!kind || working.filter(({ item }) => item.kind === kind).length < AT_ONCE[kind]);
    for (const move of [...script, ...script.flatMap(() => [0, 0, 0, "take"])]) {
      if (typeof move === "number") working.splice(move, 1)[0]?.release();
      else if (move === "take") {
        const at = waiting.findIndex(isFree);
        const taken = queue.take();
        expect(taken?.item).toBe(waiting[at]);
        if (taken) waiting.splice(at, 1);
        else for (const { run } of waiting) expect(told).toContain(waiting.find((item) => item.run === run));
        if (taken?.release) working.push(taken);
      } else {
        waiting.push({ run: move.run, kind: KINDS[move.method] });
        queue.add(waiting.at(-1), move.run, GROUPS[KINDS[move.method]]);
      }
    }
    expect(queue.size).toBe(0);
  });
  fc.assert(property, { seed: 5, numRuns: 200 });
});

const start = (body, options) => startBot({ "many.ts": moduleSource("Many", body, options) }, options);

test("many calls at once take effect in the order of their making", async () => {
  const chat = await start(`@loader.command({ help: "h" }) async many() {
    const list = this.db.collection("c");
    await list.insertOne({ seen: [] });
    const push = (at) => list.updateOne({}, { $push: { seen: at } });
    const calls = Array.from({ length: 50 }, (_, at) => [this.db.increment("n"), this.db.get("n"), push(at + 1)]);
    const results = await Promise.all(calls.map((three) => Promise.all(three)));
    return JSON.stringify([results.map(([sum]) => sum), results.map(([, read]) => read), (await list.findOne({})).seen]);
  }`);
  const counted = Array.from({ length: 50 }, (_, at) => at + 1);
  expect(await chat.say(".many")).toEqual([JSON.stringify([counted, counted, counted])]);
});

test("calls of different kinds keep their results when the handler runs again", async () => {
  const chat = await start(`@loader.command({ help: "h" }) async drop(mx) {
    const list = this.db.collection("c");
    await this.db.set("k", 1);
    await list.insertMany([{}, {}, {}]);
    const results = await Promise.all([this.db.get("x"), this.db.delete("k"), list.deleteMany({})]);
    await mx.waitFor("reply", { text: "?" });
    return JSON.stringify(results);
  }`);
  await chat.say(".drop");
  await chat.bot.restart();
  expect(await chat.say("go on")).toEqual(["[null,true,3]"]);
});

test("writes that onStop does not await are made", async () => {
  const chat = await start(`onStop() { for (let at = 0; at < 10; at++) this.db.set("k" + at, at); }
    @loader.command({ help: "h" }) async count() { return String((await this.db.list("k")).length); }`);
  expect(await chat.say(".count")).toEqual(["0"]);
  await chat.bot.restart();
  expect(await chat.say(".count")).toEqual(["10"]);
});

test("on a slow engine, a state that is set without await still takes the next message", async () => {
  const body = `@loader.command({ help: "h" }) async begin(mx, event) { await mx.fsm.setState(event, Steps.a); }
    @loader.state(Steps.a) a(mx, event, ctx) { ctx.updateData({ a: 1 }); ctx.setState(Steps.b); return "a"; }
    @loader.state(Steps.b) b() { return "b"; }`;
  const top = 'const Steps = statesGroup("Steps", ["a", "b"]);';
  const chat = await start(body, { top, config: { storage: { engine: "memory" } } });
  const { commit } = RetryingEngine.prototype;
  RetryingEngine.prototype.commit = function (...given) {
    return sleep(5).then(() => commit.apply(this, given));
  };
  onTestFinished(() => Object.assign(RetryingEngine.prototype, { commit }));
  await chat.say(".begin");
  for (const text of ["1", "2"]) chat.post(text);
  await expect.poll(() => chat.bot.messages().map(({ body }) => body)).toEqual(["a", "b"]);
});
