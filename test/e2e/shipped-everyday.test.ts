import { afterAll, beforeAll, expect, test } from "vitest";
import { startWithShipped } from "./support/index.ts";

const POLL = "org.matrix.msc3381.poll";
let stage: Awaited<ReturnType<typeof startWithShipped>>;

beforeAll(async () => {
  stage = await startWithShipped(["reminders", "poll", "karma"]);
}, 120_000);
afterAll(() => stage.bot.close());

test("a reminder can be joined, pings its author, and can be marked as done", async () => {
  const { owner, guest, chat, guestChat } = stage;
  const { event_id: card } = await guestChat.ask(".remind every weekday at 9 stand-up");
  await chat.button(card, "🙋");
  await owner.react(chat.roomId, card, "🙋");
  const list = async () => (await chat.ask(".reminders")).content.body;
  await expect.poll(list, { interval: 300, timeout: 10_000 }).toMatch(/^1\. stand-up .*every weekday/);

  const command = await guest.say(chat.roomId, ".remind me to make tea in 2 seconds");
  const due = await guest.waitFor(({ content }) => content.msgtype === "m.text", { after: command });
  expect(due.content.body).toMatch(/^⏰ guest.*: make tea/);
  expect(due.content["m.mentions"]).toEqual({ user_ids: [guest.id] });
  await guestChat.button(due.event_id, "✅");
  expect((await guestChat.press(due.event_id, "✅")).body).toMatch(/\n✅ guest/);
});

test("a poll counts several choices, and a native one is started and ended", async () => {
  const { guest, chat, guestChat } = stage;
  const { event_id: poll } = await guestChat.ask(".poll --multi --until tomorrow Days? Mon, Tue");
  await guestChat.button(poll, "🏁");
  await guestChat.press(poll, "1️⃣");
  expect((await guestChat.press(poll, "2️⃣")).body).toMatch(/Mon: 1.*Tue: 1/s);
  expect((await guestChat.press(poll, "🏁")).body).toContain("(ended)");

  await guest.say(chat.roomId, ".poll --native --hidden --choices 2 Lunch? Soup, Pie, Rice");
  const start = await guest.waitFor(({ type }) => type === `${POLL}.start`);
  expect(start.content[`${POLL}.start`]).toMatchObject({ kind: `${POLL}.undisclosed`, max_selections: 2 });
  await guest.reply(chat.roomId, start.event_id, ".endpoll");
  const end = await guest.waitFor(({ type }) => type === `${POLL}.end`);
  expect(end.content["m.relates_to"]?.event_id).toBe(start.event_id);
});

test("karma follows a reaction, its removal and a +1", async () => {
  const { owner, guest, chat } = stage;
  const message = await guest.say(chat.roomId, "The printer works again");
  const karma = async () => (await chat.ask(`.karma ${guest.id}`)).content.body;
  const reaction = await owner.react(chat.roomId, message, "👍");
  await expect.poll(karma, { interval: 300, timeout: 10_000 }).toContain("has 1 karma");
  await owner.redact(chat.roomId, reaction);
  await expect.poll(karma, { interval: 300, timeout: 10_000 }).toContain("no karma");
  await owner.reply(chat.roomId, message, "+1");
  await expect.poll(karma, { interval: 300, timeout: 10_000 }).toContain("has 1 karma");
});
