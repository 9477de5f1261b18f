import { pino } from "pino";
import { expect, test } from "vitest";
import { tailOf } from "../../src/base/log.ts";
import { Secrets } from "../../src/base/secrets.ts";
import { Steps } from "../../src/jobs/steps.ts";
import { GUEST, moduleSource, OWNER, startBot } from "../support/bot.ts";

const files = {
  "work.ts": moduleSource(
    "Work",
    `config = loader.config({ token: { schema: z.string(), description: "d", secret: true } });
     @loader.command({ help: "h" }) async grow() { this.kept = new Uint8Array(8 * 2 ** 20); await this.db.set("k", "x".repeat(4096)); }
     @loader.command({ help: "h" }) fail() { throw new Error("boom"); }
     @loader.command({ help: "h" }) note(mx, event) { this.log.info(event.args); }`,
  ),
};

test("status tells what each module has used", async () => {
  const { say, advance } = await startBot({ ...files, "broken.ts": "export const" });
  const memory = async () => Number(/Memory: ([\d.]+) MiB of 256/.exec((await say(".status work"))[0])[1]);
  const before = await memory();
  expect(before).toBeLessThan(8);
  await say(".grow");
  await say(".fail");
  expect((await memory()) - before).toBeGreaterThan(7);
  await advance(90 * 60_000);
  const [text] = await say(".status");
  expect(text).toMatch(/^Up 1 h 30 min\nSend queue: 0 · Inbox: 1/);
  expect(text).toMatch(/🟡 Work\ncalls 2 · errors 1 · CPU .* · data 4 KiB/);
  expect(text).toContain("🔴 broken.ts: failed");
  expect(await say(".status wrok")).toEqual([expect.stringContaining("did you mean Work?")]);
}, 30_000);

test("status and logs fit an encrypted event however much there is", async () => {
  const { bot, say, last } = await startBot();
  const size = () => Buffer.byteLength(JSON.stringify(last().content));
  const failure = (_, n) => ({ label: `${n}${"語".repeat(60)}`, path: "", problem: "" });
  bot.parts.registry.failures = Array.from({ length: 200 }, failure);
  expect(await say(".status")).toEqual([expect.stringMatching(/\n🔴 99語.*more\.$/s)]);
  expect(size()).toBeLessThan(46_000);
  for (let n = 0; n < 100; n++) bot.parts.log.info(`${n} ${'"<語'.repeat(200)}`);
  expect(await say(".logs 100")).toEqual([expect.stringMatching(/do not fit.*Keymoji: 99 /s)]);
  expect(size()).toBeLessThan(46_000);
}, 30_000);

test("logs are filtered, masked, for owners only, and can be polled", async () => {
  const { bot, say } = await startBot(files);
  await say(".note key hunter2-hunter2");
  await say(".cfg work token hunter2-hunter2");
  await say(".fail");
  bot.parts.log.warn("Sync is slow");
  expect(await say(".logs work")).toEqual([expect.stringMatching(/INFO Work: key ••••••\n.*ERROR Work: .*boom/)]);
  expect((await say(".logs work error"))[0]).not.toContain("INFO");
  expect(await say(".logs warn 1")).toEqual([
    expect.stringMatching(/^Log \(UTC\)\s+[\d :-]+WARN Keymoji: Sync is slow$/),
  ]);
  expect(await say(".logs 0")).toEqual([expect.stringContaining("from 1 to 100")]);
  expect((await say(".logs", { as: GUEST })).join()).not.toContain("Sync");
  const read = (input) => bot.parts.admin.perform("logs.read", input, { userId: OWNER }, Steps.unrecorded(bot.store));
  const { cursor } = await read({});
  bot.parts.log.error({ err: new Error("why") }, "New");
  expect(await read({ after: cursor })).toMatchObject({ lines: [{ text: "New: why" }], cursor: cursor + 1 });
}, 30_000);

test("the tail is bounded, and leaves a quiet logger quiet", () => {
  const written = [];
  const log = pino({ level: "error" }, { write: (line) => written.push(JSON.parse(line).msg) });
  const tail = tailOf(log, new Secrets());
  for (let n = 0; n < 1500; n++) log.info(`line ${n}`);
  log.child({}, { level: "info" }).info("ready");
  expect(written).toEqual(["ready"]);
  expect(tail.read(() => true, 5000)).toHaveLength(1000);
});

test("the bot's own warnings reach the log room, and its failure to write there starts no loop", async () => {
  const { bot, server, advance, logged } = await startBot({}, { config: { logRoom: "!log" } });
  for (let n = 0; n < 3; n++) bot.parts.log.warn("Sync is slow");
  await advance(1000);
  expect(bot.messages()).toMatchObject([{ roomId: "!log", body: "⚠️ Keymoji: Sync is slow (3 times)" }]);
  server.removeFrom("!log");
  bot.parts.log.warn("Again");
  await advance(10 * 60_000);
  expect(logged().match(/could not be sent/g)).toHaveLength(1);
}, 30_000);
