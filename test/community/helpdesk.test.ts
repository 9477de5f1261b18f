import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { BOT, GUEST, startBot } from "../support/bot.ts";

const WORKER = "@worker:test";
const start = () => startBot({}, { paths: [join(packageRoot, "community", "helpdesk.ts")] });

test("a ticket goes from open to closed, and nobody closes their own work", async () => {
  const t = await start();
  const say = async (text, as = GUEST) => (await t.say(`.ticket ${text}`, { as })).join("\n");
  expect(await say("new The <b>printer</b> is on fire")).toContain("Ticket #1: open\nThe <b>printer</b> is on fire");
  const card = t.last();
  expect(await say("move 1 closed")).toContain("It can go to: assigned.");
  await t.tap("🙋", { as: WORKER, message: card });
  expect(t.shown(card.id).body).toContain(`taken by ${WORKER}`);
  expect(await say("move 1 resolved", "@passer:test")).toContain("Only its assignee");
  expect(await say("move #1 Resolved", WORKER)).toBe("Ticket #1 is now resolved.");
  expect(await say("move 1 closed", WORKER)).toContain("cannot close your own work");
  expect(await say("why 1", WORKER)).toMatch(/⛔ closed: You cannot close.*\n✅ open/);
  expect(await say("move 1 closed")).toBe("Ticket #1 is now closed.");
  expect(t.shown(card.id).buttons).toEqual([]);
  expect(await say("history 1")).toMatch(
    /open by @guest.*\n.*open → assigned by @worker.*\n.*→ resolved.*\n.*→ closed by @guest/,
  );
  for (const wrong of ["", "new", "show x", "move 1"]) expect(await say(wrong)).toContain("new <text>");
});

test("each room has its own tickets, and one that nobody takes escalates there", async () => {
  const t = await start();
  const room = t.server.createRoom({ [BOT]: 50 });
  await t.say(".ticket new Secret");
  const card = t.last();
  expect(await t.say(".ticket list", { room })).toEqual(["There are no tickets here."]);
  expect(await t.say(".ticket show 1", { room })).toEqual(["There is no ticket #1 in this room."]);
  await t.say(".ticket new Other", { room });
  await t.say(".ticket move 1 assigned", { room });
  expect(await t.answersTo(() => t.advance(3 * 3_600_000))).toEqual([expect.stringMatching(/#1 .*escalated: Secret/)]);
  expect(t.last().roomId).toBe(t.roomId);
  expect(t.shown(card.id).body).toContain("#1: escalated");
  expect(await t.say(".ticket list", { room })).toEqual(["#1 assigned: Other"]);
});
