import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { startBot } from "../support/bot.ts";
import { FIXTURES } from "./scene.ts";

const read = (name) => readFileSync(join(FIXTURES, "unfinished-0.1.0", name));

test("handlers that version 0.1.0 left waiting or asleep finish, also over a further restart", async () => {
  const { now, roomId: room, question, list } = JSON.parse(read("facts.json"));
  const chat = await startBot({ "bank.ts": read("bank.ts") });
  const { bot } = chat;
  const restarted = await chat.answersTo(() =>
    bot.restart(async () => {
      await bot.clock.advance(now - bot.clock.now(), async () => {});
      bot.restore(read("keymoji.db"));
      bot.server.createRoom({}, room);
    }),
  );
  expect(restarted).toEqual([]);
  expect(await chat.say("Zoe", { as: "@ann:test", room })).toEqual(["Payment 1: 30 to Zoe, 70 left"]);
  await bot.restart();
  expect(await chat.tap("✅", { as: "@bob:test", message: { id: question, roomId: room } })).toEqual(["It is closed"]);
  await chat.say("tea", { as: "@dan:test", room });
  await chat.say("jam", { as: "@cat:test", room });
  expect(chat.shown(list).body).toBe("List: tea,jam");
  expect(await chat.answersTo(() => chat.advance(61_000))).toEqual(["Interest, round 1"]);
  expect(bot.store.all("SELECT * FROM inbox")).toEqual([]);
});
