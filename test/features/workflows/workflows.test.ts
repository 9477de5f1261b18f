import { expect, test } from "vitest";
import { BOT, GUEST, OWNER } from "../../support/bot.ts";
import { driver, HOUR, startFlows } from "./support.ts";

const TOP = `
const guarded = (mode) => workflow(mode, {
  mode, states: ["a", "b"], initial: "a", guards: { ok: "ok" }, transitions: [{ from: "a", to: "b", guards: ["ok"] }],
});
const flows = {
  order: workflow("order", {
    data: z.object({ paid: z.boolean().default(false), items: z.number().default(0), note: z.string().optional() }),
    initial: "new",
    states: {
      new: { timeout: { after: "2h30m", to: "late" }, exit: ({ to }) => "left new for " + to },
      late: { enter: ({ cause, actor }) => "late by " + cause + " " + actor },
      packed: { set: ({ actor }) => ({ note: actor }), enter: ({ say, metadata }) => say("packed " + (metadata.box ?? "")) },
      sent: { enter() { throw new Error("no van"); } },
      cancelled: {},
    },
    guards: {
      ready: "paid && items > 0",
      staff: { any: [{ role: "room_admins" }, { all: [{ attribute: "items", is: "<", value: 2 }, { not: "paid" }] }] },
      small: async ({ data }) => { if (data.items === 13) throw new Error("unlucky"); return data.items < 10 || "Too heavy."; },
    },
    transitions: [
      { from: ["new", "late"], to: "packed", guards: ["ready"], emoji: "📦", label: "Pack" },
      { from: "packed", to: "sent", guards: ["staff", "small"], emoji: "🚚" },
      { from: "*", to: "cancelled", emoji: "❌" },
    ],
  }),
  vote: workflow("vote", {
    states: ["asked", "yes", "no"], initial: "asked", transitions: [{ from: "asked", to: "yes" }, { from: "asked", to: "no" }],
  }),
  slow: workflow("slow", {
    initial: "a", transitions: [{ from: "a", to: "b" }],
    states: {
      a: { exit: () => "exit" },
      b: { async enter({ say }) { await say("before"); await new Promise((done) => setTimeout(done, 60_000)); return "after"; } },
    },
  }),
  advisory: guarded("advisory"),
  liberal: guarded("liberal"),
};`;
const files = { "shop.ts": driver(TOP) };
const READY = { paid: true, items: 3 };

test("instances are made, merged, listed and deleted, apart from another module's", async () => {
  const t = await startFlows({ ...files, "other.ts": driver(TOP, { name: "Other" }) });
  const order = t.flow("order");
  expect(await order.create({})).toMatchObject({ id: "1", state: "new", data: { paid: false }, createdBy: OWNER });
  await order.create({ note: "x" }, { id: "2" });
  expect(await order.create({}, { id: "2" })).toEqual({ error: "The order 2 exists already." });
  expect((await order.create({})).id).toBe("3");
  expect((await order.create({ items: "many" })).error).toMatch(/^items: /);
  expect((await order.create({}, { roomId: "!elsewhere" })).error).toContain("send:any-room");
  await t.together([
    ["order", "merge", "2", { items: 4 }],
    ["order", "merge", "2", { paid: true }],
  ]);
  expect((await order.merge("2", { items: "x" })).error).toMatch(/^items: /);
  expect((await order.get("2")).data).toEqual({ note: "x", items: 4, paid: true });
  await order.transition("1", "cancelled");
  expect(await order.list({ state: "new", offset: 1, limit: 1 })).toMatchObject({ total: 2, items: [{ id: "3" }] });
  expect(await order.history("1", { limit: 1 })).toMatchObject([{ from: "new", to: "cancelled", actor: OWNER }]);
  expect(await t.flow("order", { module: "other" }).list()).toEqual({ total: 0, items: [] });
  expect([await order.delete("3"), await order.delete("3"), await order.history("3")]).toEqual([true, false, []]);
  expect((await order.create({})).id).toBe("4");
});

test("guards refuse with reasons, and modes and a bypass relax them", async () => {
  const t = await startFlows(files);
  const [order, asGuest] = [t.flow("order"), t.flow("order", { as: GUEST })];
  await order.create({ paid: true });
  expect((await order.transition("9", "packed")).status).toBe("not_found");
  expect(await order.transition("1", "sent")).toMatchObject({
    status: "invalid",
    legal: ["packed", "cancelled"],
    message: "The order cannot go from new to sent. It can go to: packed, cancelled.",
  });
  expect((await order.transition("1", "packed")).message).toContain("It needs paid && items > 0.");
  await order.transition("1", "packed", { bypass: "a gift", data: { items: 12 }, metadata: { box: 1 } });
  expect((await order.history("1")).at(-1)).toMatchObject({ bypass: "a gift", metadata: { box: 1 } });
  expect((await asGuest.explain("1"))[0]).toEqual({
    to: "sent",
    allowed: false,
    guards: [
      { guard: "staff", passed: false, reason: "It needs (the role room_admins or (items < 2 and not (paid)))." },
      { guard: "small", passed: false, reason: "Too heavy." },
    ],
  });
  await order.merge("1", { items: 13 });
  expect((await order.transition("1", "sent")).message).toContain("small could not be checked");
  await order.merge("1", { items: 1, paid: false });
  expect((await asGuest.transition("1", "sent")).status).toBe("success");
  expect(t.logged()).toMatch(/enter action of sent failed.*no van/);
  expect(await order.counts()).toMatchObject({ succeeded: 2, failed: 3 });

  for (const [mode, warnings] of [
    ["advisory", ["It needs ok."]],
    ["liberal", []],
  ]) {
    await t.flow(mode).create({});
    expect(await t.flow(mode).transition("1", "b")).toMatchObject({ status: "success", warnings });
    expect((await t.flow(mode).transition("1", "a")).status).toBe("invalid");
  }

  // Roles count in the instance's room, wherever the call comes from.
  const room = t.server.createRoom({ [GUEST]: 100, [BOT]: 50 });
  await t.flow("order", { room }).create(READY);
  await order.transition("2", "packed");
  expect((await asGuest.explain("2"))[0].allowed).toBe(true);
});

test("one of two rivals wins, and a diagram shows every way", async () => {
  const t = await startFlows(files);
  await t.flow("vote").create({});
  const results = await t.together([
    ["vote", "transition", "1", "yes"],
    ["vote", "transition", "1", "no"],
  ]);
  expect(results.map(({ status }) => status)).toEqual(["success", "invalid"]);
  expect(await t.flow("vote").history("1")).toHaveLength(2);
  const lines = (await t.flow("order").mermaid()).split("\n  ");
  expect(lines).toEqual(
    expect.arrayContaining([
      "[*] --> s0",
      "s0 --> s2: Pack [ready]",
      "s0 --> s1: after 2h30m",
      "s3 --> s4",
      "s4 --> [*]",
    ]),
  );
});

test("timeouts and actions happen once, across downtime and a restart in mid-action", async () => {
  const t = await startFlows(files);
  await t.together([
    ["order", "create", {}],
    ["order", "create", {}],
    ["slow", "create", {}],
  ]);
  await t.flow("order").transition("2", "cancelled");
  const restart = (ms) => t.answersTo(() => t.bot.restart(() => t.bot.clock.advance(ms, async () => {})));
  expect(await restart(3 * HOUR)).toEqual(["left new for late", "late by timeout null"]);
  await t.flow("slow").transition("1", "b");
  await restart(0);
  await t.advance(61_000);
  const said = t.bot.messages().filter(({ body }) => /^(exit|before|after|late by.*)$/.test(body));
  expect(said.map(({ body }) => body)).toEqual(["late by timeout null", "exit", "before", "after"]);
}, 20_000);

test("a card follows its instance from any room, with one edit and only the differing buttons", async () => {
  const t = await startFlows(files);
  const order = t.flow("order");
  const afar = t.flow("order", { room: t.server.createRoom({ [BOT]: 50 }) });
  await order.create({});
  const id = await order.card("1");
  expect(t.shown(id)).toMatchObject({ body: expect.stringContaining("order 1: new"), buttons: ["📦", "❌"] });
  expect(await t.tap("📦", { as: GUEST, message: t.shown(id) })).toEqual([expect.stringContaining("paid && items")]);

  await t.bot.restart();
  const before = t.server.events.length;
  await afar.merge("1", READY);
  await afar.transition("1", "packed");
  const writes = t.server.events.slice(before).filter(({ roomId }) => roomId === t.roomId);
  expect(writes.map(({ type, content }) => content["m.relates_to"]?.rel_type ?? content.body ?? type).sort()).toEqual(
    ["left new for packed", "m.annotation", "m.replace", "m.room.redaction", "packed"].map((text) =>
      expect.stringContaining(text),
    ),
  );
  expect(t.shown(id).buttons).toEqual(["❌", "🚚"]);
  await t.tap("❌", { as: GUEST, message: t.shown(id) });
  expect(t.shown(id)).toMatchObject({ body: "order 1: cancelled", buttons: [] });
  expect((await order.history("1")).at(-1).actor).toBe(GUEST);
  await afar.delete("1");
  expect(t.shown(id).body).toBe("This order has been deleted.");
});

test("the administration lists, explains and moves instances", async () => {
  const t = await startFlows(files);
  await t.flow("order").create(READY);
  const target = { module: "shop", type: "order", id: "1" };
  await expect(t.admin("workflows.transition", { ...target, to: "packed" }, GUEST)).rejects.toMatchObject({
    code: "forbidden",
  });
  await expect(t.admin("workflows.get", { ...target, id: "2" })).rejects.toMatchObject({ code: "not_found" });
  expect((await t.admin("workflows.transition", { ...target, to: "sent" })).status).toBe("invalid");
  const answers = await t.answersTo(() =>
    t.admin("workflows.transition", { ...target, to: "packed", metadata: { box: 7 } }),
  );
  expect(answers).toEqual(["left new for packed", "packed 7"]);
  expect(await t.admin("workflows.get", target)).toMatchObject({
    instance: { state: "packed", data: { note: OWNER } },
    history: [{ cause: "create" }, { actor: OWNER }],
    explain: [{ to: "sent", allowed: true }, { to: "cancelled" }],
  });
  expect((await t.admin("workflows.instances", { ...target, state: "packed" })).total).toBe(1);
  expect((await t.admin("workflows.list", {}))[0]).toMatchObject({
    module: "Shop",
    counts: { succeeded: 1, failed: 1 },
    versions: [{ instances: { packed: 1 }, mermaid: expect.stringContaining("stateDiagram-v2") }],
  });
  const made = await t.admin("workflows.create", { module: "shop", type: "order", data: READY, roomId: t.roomId });
  expect(made).toMatchObject({ id: "2", roomId: t.roomId, eventId: null, createdBy: OWNER });
  const move = () => t.admin("workflows.transition", { ...target, id: "2", to: "packed", metadata: { box: 8 } });
  expect(await t.answersTo(move)).toContain("packed 8");
});

test("actions that cause each other without end are stopped, and timeouts still fire", async () => {
  const top = `const flows = { loop: workflow("loop", {
    initial: "a", transitions: [{ from: "a", to: "a" }],
    states: {
      a: { timeout: { after: "1h", to: "b" }, enter: async ({ instance }) => void (await flows.loop.transition(instance.id, "a")) },
      b: { enter: () => "rested" },
    },
  }) };`;
  const t = await startFlows(
    { "shop.ts": driver(top, { body: `onInstall() { return flows.loop.create({ pad: "x".repeat(20_000) }); }` }) },
    { config: { logRoom: "!log" } },
  );
  await t.bot.settle(20_000);
  expect(t.logged()).toContain("do its actions cause each other without end?");
  expect(await t.answersTo(() => t.advance(2 * HOUR))).toContain("rested");
});

test("a deleted instance's card ends, even if another takes its id at once", async () => {
  const body = `@loader.command({ help: "h" }) async renew() {
    await Promise.all([flows.vote.delete("x"), flows.vote.create({}, { id: "x" })]);
  }`;
  const t = await startFlows({ "shop.ts": driver(TOP, { body }) });
  await t.flow("vote").create({}, { id: "x" });
  const id = await t.flow("vote").card("x");
  await t.say(".renew");
  expect(await t.flow("vote").get("x")).toMatchObject({ state: "asked" });
  expect(t.shown(id)).toMatchObject({ body: "This vote has been deleted.", buttons: [] });
});
