import { join } from "node:path";
import { expect, test } from "vitest";
import { inspect } from "../../../src/registry/inspect.ts";
import { moduleSource, scratch, writeFiles } from "../../support/bot.ts";
import { driver, startFlows } from "./support.ts";

const shop = (version, status, end, body = "") => ({
  "shop.ts": driver(
    `const flows = { job: workflow("job", {
      version: ${version}, status: "${status}", states: ["start", "${end}"], initial: "start",
      transitions: [{ from: "start", to: "${end}" }],
    }) };`,
    { body },
  ),
});

async function start(files) {
  const t = await startFlows(files);
  async function upgrade(next) {
    writeFiles(t.folder, next);
    const { lifecycle } = t.bot.parts;
    await lifecycle.replace(await lifecycle.read(join(t.folder, "shop.ts")));
  }
  return { ...t, upgrade, job: t.flow("job") };
}

test("a published version cannot change, and keeps its instances until a migration", async () => {
  const { job, upgrade } = await start(shop(1, "draft", "over"));
  await job.create({});
  await upgrade(shop(1, "published", "done"));
  await expect(upgrade(shop(1, "draft", "other"))).rejects.toThrow(/shop\.ts:5.*version 1 is published.*"version: 2"/);
  await expect(upgrade(shop(2, "published", "oops", "onLoad() { throw new Error('no'); }"))).rejects.toThrow("onLoad");

  await upgrade(shop(2, "sandbox", "tried"));
  expect([(await job.create({})).version, (await job.create({}, { version: 2 })).version]).toEqual([1, 2]);
  await upgrade(shop(2, "published", "finished"));
  expect((await job.transition("1", "finished")).legal).toEqual(["done"]);
  expect((await job.transition("1", "done")).status).toBe("success");
  expect((await job.migrate({ from: 1 })).error).toContain("no state for the instances in done");
  expect((await job.get("2")).version).toBe(1);
  expect(await job.migrate({ from: 1, states: { done: "finished" } })).toEqual({ moved: 2, remaining: 0 });
  expect((await job.history("1")).at(-1)).toMatchObject({
    cause: "migration",
    from: "done",
    to: "finished",
    version: 2,
  });
  expect((await job.transition("2", "finished")).status).toBe("success");
}, 20_000);

test("a review names every mistake in a definition, and only a module with workflows carries the evaluator", async () => {
  const t = await startFlows({});
  const folder = scratch({
    ...shop(1, "published", "done"),
    "plain.ts": moduleSource("Plain", ""),
    "bad.ts": driver(`workflow("bad", {
      states: { open: { timeout: { after: "soon", to: "open" } }, shut: {} }, initial: "opne", guards: { paid: "paid &&" },
      transitions: [{ from: "open", to: "shut", guards: ["payd"] }, { from: "open", to: "shut" }],
    });
    workflow("odd", { states: { a: { entre: 1 } }, initial: "a", transitions: [], guards: { who: { rol: "sudo" } } });`),
  });
  const read = async (name) => (await t.bot.parts.lifecycle.read(join(folder, name))).bundle;
  const { message } = await inspect(await read("bad.ts"), t.bot.parts).catch((error) => error);
  for (const part of [
    "bad.ts:5",
    'did you mean "open"?',
    'did you mean "paid"?',
    '"soon" is not a duration',
    '"paid &&" is not',
    "two transitions lead",
    '"entre"',
    "guards.who: must be",
  ])
    expect(message).toContain(part);
  const good = await read("shop.ts");
  expect((await inspect(good, t.bot.parts)).workflows).toMatchObject([{ type: "job" }]);
  expect(good.code).toContain("Unexpected end of expression");
  expect((await read("plain.ts")).code).not.toMatch(/Unexpected end of expression|workflows\.read/);
}, 20_000);
