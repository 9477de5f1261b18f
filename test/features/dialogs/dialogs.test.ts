import fc from "fast-check";
import { expect, test } from "vitest";
import { GUEST, moduleSource, OWNER, startBot } from "../../support/bot.ts";

const talk = moduleSource(
  "Talk",
  `@loader.command({ help: "h", allowedFor: "everyone" })
  async begin(mx, event, scope) { await mx.fsm.setState(event, groups[scope].on); }
  @loader.command({ help: "h", allowedFor: "everyone" })
  async note(mx, event, text) { await mx.fsm.updateData(event, { text }); }
  @loader.command({ help: "h", allowedFor: "everyone" })
  async peek(mx, event) { return JSON.stringify(await mx.fsm.getData(event)); }
  @loader.command({ help: "h" })
  async past(mx, event) { const all = await mx.fsm.history(event); return all.length + " " + all.at(-1).reason; }
  @loader.state(groups.member.on) member(mx, event, ctx) { return this.step(event.body, ctx); }
  @loader.state(groups.room.on) room(mx, event, ctx) { return this.step(event.body, ctx); }
  @loader.state(groups.user.on) user(mx, event, ctx) { return this.step(event.body, ctx); }
  async step(word, ctx) {
    const { n = 0 } = await ctx.getData();
    await ctx.updateData({ n: n + 1 });
    if (word === "finish" || word === "clear") await ctx[word]();
    if (word === "spin") for (let turn = 0; turn < 60; turn++) await ctx.setState(await ctx.getState());
    return String(n + 1);
  }`,
  {
    top: `const groups = Object.fromEntries(["member", "room", "user"].map((scope) =>
      [scope, statesGroup(scope, ["on"], { scope, timeout: "10m" })]));`,
  },
);

test.each(["member", "room", "user"])(
  "dialogs of %s scope follow a simple model",
  async (scope) => {
    const { server, say, advance } = await startBot({ "talk.ts": talk });
    const word = fc.constantFrom("begin", "begin", "say", "say", "say", "finish", "clear", "command", "wait");
    let round = 0;
    const steps = fc.array(fc.tuple(word, fc.nat(1), fc.nat(1)), { minLength: 15, maxLength: 25 });
    const property = fc.asyncProperty(steps, async (script) => {
      const rooms = [server.createRoom(), server.createRoom()];
      const model = new Map();
      round++;
      for (const [act, user, at] of script) {
        const where = { as: `@u${round}-${user}:test`, room: rooms[at] };
        const key = `${scope === "room" ? "" : user} ${scope === "user" ? "" : at}`;
        const dialog = model.get(key) ?? { on: false, n: 0 };
        model.set(key, dialog);
        if (act === "wait") {
          await advance(601_000);
          for (const [other, { on }] of model) if (on) model.delete(other);
        } else if (act === "begin" || act === "command") {
          await say(act === "begin" ? `.begin ${scope}` : ".peek", where);
          dialog.on = act === "begin";
        } else {
          expect(await say(act, where)).toEqual(dialog.on ? [String(++dialog.n)] : []);
          if (dialog.on && act === "clear") dialog.n = 0;
          if (act !== "say") dialog.on = false;
        }
      }
    });
    await fc.assert(property, { seed: 3, numRuns: 6, endOnFailure: true });
  },
  30_000,
);

test("a dialog and its timeout survive a restart, with the last 50 transitions", async () => {
  const { bot, say, advance } = await startBot({ "talk.ts": talk });
  await say(".begin member");
  await say("spin");
  await bot.restart();
  expect(await say("more")).toEqual(["2"]);
  await advance(601_000);
  expect(await say("late")).toEqual([]);
  expect(await say(".past")).toEqual(["50 timeout"]);
});

test("a room's dialog takes answers in turn, and once over shares nothing more", async () => {
  const { say, post, answersTo } = await startBot({ "talk.ts": talk });
  await say(".begin room");
  expect(await answersTo(() => [OWNER, GUEST, OWNER].map((as) => post("x", { as })))).toEqual(["1", "2", "3"]);
  await say("clear");
  await say(".note private");
  expect(await say(".peek", { as: GUEST })).toEqual(["{}"]);
  await say(".begin member");
  expect(await say(".peek")).toEqual(['{"text":"private"}']);
});

test.each([
  ["an answer in time", [[9, "say"]], ["2"]],
  ["a late answer", [[11, "say"]], []],
  [
    "a late answer after one in time",
    [
      [9, "say"],
      [2, "say"],
    ],
    ["2"],
  ],
  ["a command in time, which may read the data", [[9, ".peek"]], ['{"n":1}']],
  ["a late command", [[11, ".peek"]], ["{}"]],
])("a timeout that passes while the bot is down goes by the time of sending: %s", async (_, script, answers) => {
  const { bot, say, post, answersTo } = await startBot({ "talk.ts": talk });
  await say(".begin member");
  await say("say");
  const skip = (minutes) => bot.clock.advance(minutes * 60_000, async () => {});
  const downtime = async () => {
    for (const [minutes, body] of script) await skip(minutes).then(() => post(body));
    await skip(30);
  };
  expect(await answersTo(() => bot.restart(downtime))).toEqual(answers);
  expect(await say("say")).toEqual([]);
});

test("a dialog does not time out under its own handler, and is swept only when no answer can come", async () => {
  const slow = moduleSource(
    "Slow",
    `@loader.command({ help: "h" })
    async begin(mx, event) { await mx.fsm.setState(event, Group.on); await mx.fsm.updateData(event, { kept: 1 }); }
    @loader.state(Group.on)
    async step(mx, event, ctx) { await utils.sleep("100s"); return JSON.stringify(await ctx.getData()); }`,
    { top: 'const Group = statesGroup("Group", ["on"], { timeout: "10m" });' },
  );
  const { bot, roomId, say, advance, answersTo } = await startBot({ "slow.ts": slow });
  await say(".begin");
  await advance(9 * 60_000);
  const sentAt = bot.clock.now();
  await say("now");
  expect(await answersTo(() => advance(100_000))).toEqual(['{"kept":1}']);
  const active = (at) => bot.parts.dialogs.active({ roomId, sender: OWNER }, at);
  expect(await active()).toBeUndefined();
  // Housekeeping runs a minute after the start, and then each hour.
  await advance(3_600_000);
  expect(await active(sentAt)).toMatchObject({ data: { kept: 1 } });
  await advance(3_600_000);
  await expect.poll(() => active(sentAt)).toBeUndefined();
});
