import { expect, test } from "vitest";
import { GUEST, moduleSource, OWNER, startBot } from "../../support/bot.ts";

const files = {
  "shop.ts": moduleSource(
    "Shop",
    `@loader.command({ help: "h", allowedFor: "everyone" })
    free() { return "ok"; }
    @loader.command({ help: "h", allowedFor: "everyone",
      use: [rateLimit({ count: 1, per: "10m", by: "room", message: (left) => "Wait " + left.text })] })
    scarce() { return "ok"; }
    @loader.command({ help: "h" })
    async lock() { return String(await this.db.compareAndSet("lock", undefined, 1, { ttl: "1m" })); }
    @loader.command({ help: "h" })
    async slips() {
      const all = this.db.collection("c");
      await all.insertMany([{ name: "a" }]);
      const tries = [all.deleteMany({ name: undefined }), all.deleteMany({ name: /a/ }), all.deleteMany(), this.db.set("k", 1, { ttl: 0 })];
      return [...(await Promise.allSettled(tries)).map(({ status }) => status), await all.count()].join();
    }`,
    { top: 'import { rateLimit } from "keymoji";' },
  ),
};

test("a room's limit and an expiry survive a restart, and a slip in a filter deletes nothing", async () => {
  const { bot, say, advance } = await startBot(files);
  expect([await say(".scarce"), await say(".lock")]).toEqual([["ok"], ["true"]]);
  await bot.restart();
  expect([await say(".scarce", { as: GUEST }), await say(".scarce")]).toEqual([["Wait 10 minutes"], []]);
  expect(await say(".lock")).toEqual(["false"]);
  await advance(600_000);
  expect([await say(".scarce"), await say(".lock")]).toEqual([["ok"], ["true"]]);
  expect(await say(".slips")).toEqual(["rejected,rejected,rejected,rejected,1"]);
});

test("the bot's limit on commands tells the time left once, and spares owners", async () => {
  const { say, advance } = await startBot(files, { config: { rateLimit: { count: 1, per: "1h" } } });
  const answers = [];
  for (const as of [GUEST, GUEST, GUEST, "@third:test", OWNER, OWNER])
    answers.push((await say(".free", { as })).join());
  expect(answers).toEqual(["ok", "Too many requests; try again in 60 minutes.", "", "ok", "ok", "ok"]);
  await advance(3_600_000);
  expect(await say(".free", { as: GUEST })).toEqual(["ok"]);
});
