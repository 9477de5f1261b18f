import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { GUEST, moduleSource, startBot } from "../support/bot.ts";

const paths = ["convert", "counter.ts", "poll.ts", "survey.ts"].map((name) => join(packageRoot, "community", name));

test("help is paged, and lists the example modules", async () => {
  const { say, tap, last } = await startBot({}, { paths });
  expect(await say(".help")).toEqual([expect.stringMatching(/⬅️ 1 \/ \d/)]);
  await tap("➡️");
  expect(last().body).toMatch(/⬅️ 2 \/ \d/);
  const name = /1️⃣ (\w+)/.exec(last().body)[1];
  await tap("1️⃣");
  expect(last().body).toMatch(new RegExp(`^${name} 1\\.0\\.0`));
  expect(await say(".help POLL")).toEqual([expect.stringContaining(".poll <question> <options…>")]);
}, 30_000);

test("cfg lets only an owner change settings, which last, and masks secrets", async () => {
  const body = `config = loader.config({
    token: { schema: z.string(), description: "d", required: true, secret: true },
    spare: { schema: z.string(), description: "d", default: "", secret: true },
    size: { schema: z.number().max(9), description: "d", default: 1 },
    fixed: { schema: z.string(), description: "d", readonly: true },
  });
  @loader.command({ help: "h" }) size() { return String(this.config.get("size")); }`;
  const { bot, say } = await startBot({ "a.ts": moduleSource("A", body) });
  expect(await say(".size")).toEqual([expect.stringContaining("token")]);
  expect(await say(".cfg a token very-secret")).toEqual(["✅ A: token = ••••••"]);
  const [settings] = await say(".cfg a");
  expect(settings).not.toContain("very-secret");
  expect(settings).toContain("spare = not set");
  expect(await say(".cfg a fixed x")).toEqual([expect.stringContaining("read-only")]);
  await say(".cfg a size 5");
  await say(".cfg a size 50");
  expect(await say(".cfg a size 2", { as: GUEST })).toEqual([]);
  await bot.restart();
  expect(await say(".size")).toEqual(["5"]);
  await say(".cfg a size --reset");
  expect(await say(".size")).toEqual(["1"]);
});
