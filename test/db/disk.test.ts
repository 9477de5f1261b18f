import { expect, test, vi } from "vitest";
import { TALLY } from "../e2e/support/tally.ts";
import { PAD } from "../jobs/pad.ts";
import { GUEST, OWNER, startBot } from "../support/bot.ts";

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

test("a press does not overtake one whose answer the disk has refused", async () => {
  const chat = await startBot({ "pad.ts": PAD });
  await chat.say(".pad");
  let refusals = 0;
  refuse(chat.bot.store, (statement) => statement.includes(`${OWNER} chose`) && refusals++ < 4);
  for (const user of [OWNER, GUEST]) chat.bot.tap(chat.last(), user, "a");
  await vi.waitFor(() => expect(bodiesIn(chat)).toHaveLength(3), 20_000);
  expect(bodiesIn(chat).map((body) => body.trim())).toEqual(["pad", `${OWNER} chose`, `${GUEST} chose`]);
});
