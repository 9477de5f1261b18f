import { expect, test, vi } from "vitest";
import { GUEST, OWNER, startBot } from "../support/bot.ts";
import { PAD } from "./pad.ts";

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
