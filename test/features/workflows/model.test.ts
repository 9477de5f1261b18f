import fc from "fast-check";
import { expect, test } from "vitest";
import { driver, HOUR, startFlows } from "./support.ts";

const SOURCE = driver(`
const note = (word) => ({ instance, from, to }) => [instance.id, word, word === "exit" ? from : to].join(" ");
const acts = { enter: note("enter"), exit: note("exit") };
const flows = { m: workflow("m", {
  initial: "a",
  states: { a: { ...acts, timeout: { after: "2h30m", to: "c" } }, b: { ...acts, timeout: { after: "1h30m", to: "d" } }, c: acts, d: acts },
  guards: { enough: "n > 1" },
  transitions: [{ from: ["a", "c"], to: "b", guards: ["enough"] }, { from: "b", to: "c" }, { from: "a", to: "a" }, { from: "*", to: "a" }],
}) };`);
const LEGAL = { a: ["b", "a"], b: ["c", "a"], c: ["b", "a"], d: ["a"] };
const TIMEOUTS = { a: [2.5, "c"], b: [1.5, "d"] };

function enter(model, id, to) {
  const item = model.items.get(id);
  const from = item.path.at(-1);
  if (from) model.succeeded++;
  model.actions.push(...(from ? [`${id} exit ${from}`] : []), `${id} enter ${to}`);
  item.path.push(to);
  item.hours = 0;
}

function move(model, id, to, bypass) {
  const item = model.items.get(id);
  if (!item) return "not_found";
  const isLegal = LEGAL[item.path.at(-1)].includes(to);
  if (isLegal && (to !== "b" || item.n > 1 || bypass)) {
    enter(model, id, to);
    return "success";
  }
  model.failed++;
  return isLegal ? "guard_failed" : "invalid";
}

function pass(model, hours) {
  for (const [id, item] of model.items) {
    const [after, to] = TIMEOUTS[item.path.at(-1)] ?? [Infinity];
    item.hours += hours;
    if (item.hours > after) enter(model, id, to);
  }
}

const STEPS = {
  async create(model, t, { id, n }) {
    expect("error" in (await t.flow("m").create({ n }, { id }))).toBe(model.items.has(id));
    if (model.items.has(id)) return;
    model.items.set(id, { n, path: [] });
    enter(model, id, "a");
  },
  async move(model, t, { id, to, n }) {
    const bypass = n === 0 ? "because" : undefined;
    expect((await t.flow("m").transition(id, to, { bypass })).status).toBe(move(model, id, to, bypass));
  },
  async race(model, t, { id, to }) {
    const results = await t.together([
      ["m", "transition", id, to],
      ["m", "transition", id, to],
    ]);
    expect(results.map(({ status }) => status)).toEqual([move(model, id, to), move(model, id, to)]);
  },
  async merge(model, t, { id, n }) {
    await t.flow("m").merge(id, { n });
    Object.assign(model.items.get(id) ?? {}, { n });
  },
  async delete(model, t, { id }) {
    expect(await t.flow("m").delete(id)).toBe(model.items.delete(id));
  },
  async skip(model, t, { n }) {
    await t.advance(n * HOUR);
    pass(model, n);
  },
  async restart(model, t, { n }) {
    await t.bot.restart(() => t.bot.clock.advance(n * HOUR, async () => {}));
    pass(model, n);
  },
};

async function compare(model, t) {
  const ids = [...model.items.keys()];
  const [{ items }, counts, ...histories] = await t.together([
    ["m", "list"],
    ["m", "counts"],
    ...ids.map((id) => ["m", "history", id]),
  ]);
  expect(items.map(({ id, state, data }, index) => [id, state, data.n, histories[index].map(({ to }) => to)])).toEqual(
    [...model.items].map(([id, { n, path }]) => [id, path.at(-1), n, path]),
  );
  expect(counts).toMatchObject({ succeeded: model.succeeded, failed: model.failed });
  const said = t.bot.messages().map(({ body }) => body);
  const of = (lines, id) => lines.filter((line) => line.startsWith(`${id} `));
  for (const id of ["x", "y"]) expect(of(said, id)).toEqual(of(model.actions, id));
}

test("a workflow does what a plain model of it does, through restarts and skips of the clock", async () => {
  const weights = { create: 4, move: 8, race: 3, merge: 2, delete: 1, skip: 3, restart: 1 };
  const step = fc.record({
    kind: fc.oneof(...Object.entries(weights).map(([kind, weight]) => ({ arbitrary: fc.constant(kind), weight }))),
    id: fc.constantFrom("x", "y"),
    to: fc.constantFrom("a", "b", "c", "d"),
    n: fc.integer({ min: 0, max: 3 }),
  });
  const taken = new Set();
  const property = fc.asyncProperty(fc.array(step, { minLength: 20, maxLength: 40 }), async (steps) => {
    const t = await startFlows({ "shop.ts": SOURCE });
    const model = { items: new Map(), actions: [], succeeded: 0, failed: 0 };
    for (const each of steps) {
      taken.add(each.kind);
      await STEPS[each.kind](model, t, each);
      await compare(model, t);
    }
  });
  await fc.assert(property, { seed: 5, numRuns: 4, endOnFailure: true });
  expect([...taken].sort()).toEqual(Object.keys(STEPS).sort());
}, 60_000);
