import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../src/base/paths.ts";
import { startBot } from "../support/bot.ts";
import { GUEST, startExample } from "./example.ts";

const WORKER = "@worker:test";

test("a ticket goes from open to closed, and nobody closes their own work", async () => {
  const bot = await startExample("helpdesk.ts");
  const say = async (text, as = GUEST) => (await bot.send(`.ticket ${text}`, { as })).join("\n");
  expect(await say("new The <b>printer</b> is on fire")).toContain("Ticket #1: open\nThe <b>printer</b> is on fire");
  const card = bot.last;
  expect(await say("move 1 closed")).toContain("It can go to: assigned.");
  await bot.press("🙋", { as: WORKER, message: card });
  expect(bot.current(card).text).toContain(`taken by ${WORKER}`);
  expect(await say("move 1 resolved", "@passer:test")).toContain("Only its assignee");
  expect(await say("move #1 Resolved", WORKER)).toContain("Ticket #1 is now resolved.");
  expect(await say("move 1 closed", WORKER)).toContain("cannot close your own work");
  expect(await say("why 1", WORKER)).toMatch(/⛔ closed: You cannot close.*\n✅ open/);
  expect(await say("move 1 closed")).toContain("Ticket #1 is now closed.");
  expect(bot.current(card).buttons).toEqual([]);
  expect(await say("history 1")).toMatch(
    /open by @guest.*\n.*open → assigned by @worker.*\n.*→ resolved.*\n.*→ closed by @guest/,
  );
  for (const wrong of ["", "new", "show x", "move 1"]) expect(await say(wrong)).toContain("new <text>");
});

test("a card names people as the room does now, in pills that ping nobody", async () => {
  const { say, tap, last, server, roomId } = await startBot(
    {},
    { paths: [join(packageRoot, "community/helpdesk.ts")] },
  );
  const rename = (userId, displayname) =>
    server.post(roomId, userId, "m.room.member", { membership: "join", displayname }, { stateKey: userId });
  rename(GUEST, "Ann");
  rename(WORKER, "@owner:test");
  expect(await say(".ticket new No ink", { as: GUEST })).toEqual([expect.stringContaining("Reported by Ann")]);
  rename(GUEST, "Ann\n<b>Lee");
  await tap("🙋", { as: WORKER });
  expect(last().body).toContain(`Reported by Ann <b>Lee, taken by ${WORKER}`);
  const { content } = server.events.findLast(({ content }) => content["m.new_content"]);
  expect(content["m.new_content"].formatted_body).toContain('#/%40guest%3Atest">Ann &lt;b&gt;Lee</a>');
  expect([content["m.mentions"], content["m.new_content"]["m.mentions"]]).toEqual([{}, {}]);

  expect(await say(`.sudo add ${GUEST}`)).toEqual([`Added to sudo: ${GUEST}.`]);
  expect(server.events.at(-1).content.formatted_body).toContain(`#/%40guest%3Atest">${GUEST}</a>`);
});

test("each room has its own tickets, and one that nobody takes escalates there", async () => {
  const bot = await startExample("helpdesk.ts");
  const room = await bot.createRoom();
  await bot.send(".ticket new Secret");
  const card = bot.last;
  expect(await bot.send(".ticket list", { room })).toEqual(["There are no tickets here."]);
  expect(await bot.send(".ticket show 1", { room })).toEqual(["There is no ticket #1 in this room."]);
  await bot.send(".ticket new Other", { room });
  await bot.send(".ticket move 1 assigned", { room });
  expect(await bot.advance("3h")).toContainEqual(expect.stringMatching(/#1 .*escalated: Secret/));
  expect(bot.last.room).toBe(bot.room);
  expect(bot.current(card).text).toContain("#1: escalated");
  expect(await bot.send(".ticket list", { room })).toEqual(["#1 assigned: Other"]);
});
