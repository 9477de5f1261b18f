import { expect, test, vi } from "vitest";
import { TALLY } from "../e2e/support/tally.ts";
import { GUEST, moduleSource, OWNER, startBot } from "../support/bot.ts";

/** Makes the store refuse the statements that `isRefused` picks, as a full disk would. */
function refuse(store, isRefused) {
  for (const name of ["run", "insert"]) {
    const write = Object.getPrototypeOf(store)[name];
    store[name] = (...args) => {
      if (isRefused(args.join(" "))) throw Object.assign(new Error("full"), { code: "SQLITE_FULL" });
      return write.apply(store, args);
    };
  }
}

/** Makes the store refuse two statements in a row, after taking `taken`. Returns whether it has. */
function failAfter(store, taken) {
  let count = 0;
  refuse(store, () => count++ >= taken && count <= taken + 2);
  return () => count > taken;
}

const bodiesIn = (chat) => chat.bot.messages().map(({ body }) => body);

test.each([
  ["commands", ({ post }) => [post(".count"), post(".echo a")], (n) => [`command ${n}`, "echo a"]],
  ["presses", ({ bot }, pad) => bot.tap(pad, "@owner:test", "k1"), (n) => [`press ${n} of this pad ${n}`]],
])("whichever write the disk refuses, %s take effect once and in order", async (counter, act, expected) => {
  const chat = await startBot({ "tally.ts": TALLY });
  await chat.say(".pad");
  const pad = chat.last();
  for (let round = 1; ; round++) {
    const before = chat.bot.messages().length;
    const hasFailed = failAfter(chat.bot.store, round - 1);
    act(chat, pad);
    chat.post(`.total ${counter}`);
    const answers = () =>
      chat.bot
        .messages()
        .slice(before)
        .map(({ body }) => body);
    await vi.waitFor(() => expect(answers().at(-1)).toMatch(/^total/), { timeout: 20_000, interval: 5 });
    await chat.bot.settle(5000);
    expect(answers()).toEqual([...expected(round), `total ${round}`]);
    if (!hasFailed()) return expect(round).toBeGreaterThan(15);
  }
});

const PAD = moduleSource(
  "Pad",
  `@loader.command({ help: "x", allowedFor: "everyone" })
   async pad(mx, event) {
     const rows = [[new EmojiButton({ emoji: "a", data: event.args })]];
     const replyMarkup = new EmojiKeyBoard({ rows, callback: this.pressed, allowedSenders: "everyone" });
     await this.db.set("id", await utils.answer(mx, "pad", { event, replyMarkup, editId: await this.db.get("id") }));
   }
   @loader.callback()
   async pressed(ctx) {
     if (ctx.payload) await new Promise((resolve) => setTimeout(resolve, 60_000));
     return ctx.sender + " chose " + ctx.payload;
   }`,
);

test("a press does not overtake one whose answer the disk has refused", async () => {
  const chat = await startBot({ "pad.ts": PAD });
  await chat.say(".pad");
  let refusals = 0;
  refuse(chat.bot.store, (statement) => statement.includes(`${OWNER} chose`) && refusals++ < 4);
  for (const user of [OWNER, GUEST]) chat.bot.tap(chat.last(), user, "a");
  await vi.waitFor(() => expect(bodiesIn(chat)).toHaveLength(3), 20_000);
  expect(bodiesIn(chat).map((body) => body.trim())).toEqual(["pad", `${OWNER} chose`, `${GUEST} chose`]);
});

test("a press keeps its meaning through a restart, though its keyboard has changed since", async () => {
  const chat = await startBot({ "pad.ts": PAD });
  await chat.say(".pad tea");
  await chat.tap("a");
  await chat.say(".pad coffee", { as: GUEST });
  await chat.bot.restart();
  expect(await chat.answersTo(() => chat.advance(61_000))).toEqual([`${OWNER} chose tea`]);
});

/** A bot whose writes wait in `held` until they are called. The pad's message is the first. */
async function withPadOnItsWay() {
  const chat = await startBot({ "pad.ts": PAD });
  const [send, held] = [chat.server.send, []];
  chat.server.send = (write) => new Promise((resolve) => held.push(() => resolve(send.call(chat.server, write))));
  chat.post(".pad");
  await vi.waitFor(() => expect(held).toHaveLength(1), 20_000);
  return { chat, send, held };
}

test("a keyboard whose message is accepted between two runs in one process gets its buttons", async () => {
  const { chat, send, held } = await withPadOnItsWay();
  chat.server.send = send;
  await chat.bot.restart(() => void setImmediate(held[0]));
  await chat.bot.settle(5000);
  expect(chat.bot.messages()).toMatchObject([{ body: "pad", buttons: ["a"] }]);
});

test("a write that is accepted during a restart in the same process gets its buttons, and its handler goes on", async () => {
  const { chat, send, held } = await withPadOnItsWay();
  const restarted = chat.bot.restart();
  // Both runs have now sent the message, and the first is answered first.
  await vi.waitFor(() => expect([held.length, chat.bot.parts.calls.working]).toEqual([2, 1]), 20_000);
  chat.server.send = send;
  for (const answer of held) answer();
  await restarted;
  await chat.bot.settle(5000);
  expect(chat.bot.messages()).toMatchObject([{ body: "pad", buttons: ["a"] }]);
  expect(chat.bot.store.all("SELECT 1 FROM outbox UNION ALL SELECT 1 FROM inbox")).toEqual([]);
});
