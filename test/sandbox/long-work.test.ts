import { expect, test } from "vitest";
import { ComputingThreads, pacer } from "../../src/sandbox/core-share.ts";
import { GUEST, moduleSource, startBot } from "../support/bot.ts";

const command = (name, body) =>
  `@loader.command({ help: "x", allowedFor: "everyone" }) async ${name}(mx, event) { ${body} }\n`;
const bodies = (chat) => chat.bot.messages().map(({ body }) => body);
const LOADS = 'async onLoad() { this.loads = await this.db.increment("loads"); }\n';

// All that it knows is in its memory, which has grown past an instance's first size.
const keeper = moduleSource(
  "Keeper",
  `${LOADS} count = 0; large = new Uint8Array(20e6).fill(7, 19e6);
  ${command("count", 'return [++this.count, this.loads, this.large.at(-1), new URL("http://a/b").pathname].join();')}
  ${command("hold", 'await new Promise((resolve) => { this.release = resolve; }); return "released";')}
  ${command("release", "this.release();")}`,
);

test("while a module computes its neighbours answer, and neither it nor they lose what they hold", async () => {
  // It computes until the test puts the clock forward, and so for just as long as its neighbour takes to answer.
  const worker = moduleSource(
    "Worker",
    `${LOADS} runs = 0;
    onStart() { setTimeout(() => {
      this.runs++;
      this.log.info("about to compute");
      setTimeout(() => { const until = Date.now() + 3_600_000; while (Date.now() < until); this.runs += 10; });
    }, 60_000); }
    ${command("runs", "return [this.runs, this.loads].join();")}`,
  );
  const chat = await startBot({ "keeper.ts": keeper, "worker.ts": worker });
  expect(await chat.say(".count")).toEqual(["1,1,7,/b"]);
  chat.post(".hold", { as: GUEST });
  await chat.bot.settle(100);
  await chat.bot.clock.advance(60_000, async () => {});
  await expect.poll(chat.logged, { timeout: 20_000 }).toContain("about to compute");
  await chat.bot.clock.advance(1000, async () => {});
  await expect.poll(() => chat.bot.parts.registry.module("worker").isBusy).toBe(true);
  chat.post(".count");
  chat.post(".release");
  await expect.poll(() => bodies(chat), { timeout: 20_000 }).toEqual(["1,1,7,/b", "2,1,7,/b", "released"]);
  expect(chat.bot.parts.registry.module("worker").isBusy).toBe(true);
  await chat.bot.clock.advance(2 * 3_600_000, async () => {});
  expect(await chat.say(".runs")).toEqual(["11,1"]);
  expect(await chat.say(".count")).toEqual(["3,1,7,/b"]);
});

test("a module that stalls its thread in a built-in call runs again alone, and nothing is done twice", async () => {
  const stalling = `const count = await this.db.increment("count");
    await utils.answer(mx, "working", { event });
    if (this.loads === 1) Array.prototype.indexOf.call({ length: 2 ** 40 }, 1);
    return "done " + count;`;
  const chat = await startBot({
    "keeper.ts": keeper,
    "slow.ts": moduleSource("Slow", LOADS + command("go", stalling)),
  });
  await chat.say(".go");
  expect(bodies(chat)).toEqual(["working", "done 1"]);
  expect(chat.logged()).toContain("starts again on one of its own");
  expect(chat.logged()).not.toContain("was stopped");
});

test("threads that outnumber the spare cores pause for their share", () => {
  const threads = new ComputingThreads();
  const [first, second, third] = [{}, {}, {}];
  for (const thread of [first, second, third, third]) threads.note(thread, true);
  expect(threads.count[0]).toBe(3);
  const [pace, started] = [pacer(threads.count, 1), performance.now()];
  while (performance.now() - started < 30);
  pace();
  // A busy machine can only lengthen this.
  expect(performance.now() - started).toBeGreaterThan(85);
  threads.note(first, false);
  expect(threads.count[0]).toBe(2);
});
