import { expect, onTestFinished, test } from "vitest";
import { startWithShipped } from "./support/index.ts";

test("a guest rolls dice, and the owner rolls the same by a tap", async () => {
  const { bot, owner, chat, guestChat } = await startWithShipped(["dice"]);
  onTestFinished(() => bot.close());
  const { event_id: roll, content } = await guestChat.ask(".roll (3d1+2)*4");
  expect(content.body).toMatch(/^🎲 guest.* = 20$/);
  await chat.button(roll, "🎲");
  await owner.react(chat.roomId, roll, "🎲");
  expect((await chat.replyTo(roll)).content.body).toMatch(/^🎲 owner.* = 20$/);
});
