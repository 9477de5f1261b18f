import { join } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "../../../src/base/paths.ts";
import { moduleSource, OWNER, startBot } from "../../support/bot.ts";

const STATE = { stateKey: "" };
const LOG_ROOM = "!log:test";
const SOURCE = moduleSource(
  "Keeper",
  `@loader.command({ help: "Sets a timer" })
  async later() { await utils.setTimer(this.due, { after: "1h" }); }
  @loader.timer()
  async due(mx, timer) { await utils.answer(mx, "due", { event: timer }); }
  @loader.command({ help: "Sets a timer that edits its card" })
  async card(_mx, event) { await utils.setTimer(this.amend, { after: "1h", data: await event.reply("card") }); }
  @loader.timer()
  async amend(mx, timer) { await utils.answer(mx, "amended", { event: timer, editId: timer.data }); }
  @loader.command({ help: "Remembers this room" })
  async keep(_mx, event) { await this.db.set("room", event.roomId); }
  @loader.command({ help: "Sends to the room that it remembers" })
  async tell(mx) { await utils.answer(mx, "told", { roomId: await this.db.get("room") }); }
  @loader.command({ help: "Fails" })
  async fail() { throw new Error("broken"); }
  order = workflow("order", {
    initial: "open",
    states: { open: { timeout: { after: "1h", to: "late" } }, late: { enter: () => "late" } },
    transitions: [],
  });
  @loader.command({ help: "Starts a workflow" })
  async start() { await this.order.create({}); }`,
  { top: 'import { workflow } from "keymoji";' },
);

async function startKeeper(paths = []) {
  const t = await startBot({ "keeper.ts": SOURCE }, { paths, config: { logRoom: LOG_ROOM } });
  const bury = (old, room) => t.server.post(old, OWNER, "m.room.tombstone", { replacement_room: room }, STATE);
  const found = (old, room) => t.server.post(room, OWNER, "m.room.create", { predecessor: { room_id: old } }, STATE);
  async function upgrade(old) {
    const room = t.server.createRoom({ [OWNER]: 100 });
    found(old, room);
    bury(old, room);
    await t.bot.settle();
    return room;
  }
  const roomsOf = (text) => t.bot.messages().flatMap(({ body, roomId }) => (body.includes(text) ? roomId : []));
  return { ...t, bury, found, upgrade, roomsOf };
}

test("timers, workflows and a remembered room follow two upgrades and a restart", async () => {
  const { say, upgrade, roomId, advance, roomsOf, bot } = await startKeeper();
  for (const command of [".later", ".keep", ".start"]) await say(command);
  const room = await upgrade(await upgrade(roomId));
  await bot.restart();
  await say(".tell", { room });
  await advance(3_600_000);
  expect(["told", "due", "late"].map(roomsOf)).toEqual([[room], [room], [room]]);
});

test("the shipped modules find a room's reminders and tickets after two upgrades", async () => {
  const paths = ["reminders.ts", "helpdesk.ts"].map((name) => join(packageRoot, "community", name));
  const { say, upgrade, roomId, server } = await startKeeper(paths);
  await say(".remind 1h tea");
  await say(".ticket new The kettle leaks");
  const middle = await upgrade(roomId);
  const room = await upgrade(middle);
  server.removeFrom(middle);
  expect(await say(".reminders", { room })).toEqual(["1. tea (in 1h)"]);
  expect((await say(".ticket show 1", { room }))[0]).toContain("The kettle leaks");
  expect((await say(".ticket new No cups", { room }))[0]).toContain("#2");
});

test("a timer edits the card that it left in the old room, which .rooms marks as replaced", async () => {
  const { say, upgrade, bury, roomId, advance, roomsOf, server } = await startKeeper();
  await say(".card");
  const room = await upgrade(roomId);
  await advance(3_600_000);
  expect(roomsOf("amended")).toEqual([roomId]);
  const closed = server.createRoom();
  bury(closed, "!private:test");
  const list = (await say(".rooms", { room })).join("\n");
  expect(list).toContain(`${roomId}, replaced by ${room}\n`);
  expect(list).toContain(`${closed}, replaced by !private:test, which the bot is not in`);
});

test("the log room follows an upgrade", async () => {
  const { say, upgrade, advance, roomsOf } = await startKeeper();
  const room = await upgrade(LOG_ROOM);
  await say(".fail");
  await advance(2000);
  expect(roomsOf("broken")).toContain(room);
  expect(roomsOf("broken")).not.toContain(LOG_ROOM);
});

test("a timer that falls due before the invitation to the successor has come waits for it", async () => {
  const { say, bury, found, roomId, advance, roomsOf, server, bot } = await startKeeper();
  await say(".later");
  await advance(3_599_000);
  bury(roomId, "!new:test");
  await bot.settle();
  await bot.clock.advance(5000, () => {});
  await expect.poll(() => bot.parts.calls.working).toBe(1);
  server.createRoom({}, "!new:test");
  found(roomId, "!new:test");
  await bot.settle();
  expect(roomsOf("due")).toEqual(["!new:test"]);
});

test("a tombstone cannot send a room's timers into a room that does not name it", async () => {
  const { say, bury, roomId, advance, roomsOf, server } = await startKeeper();
  await say(".later");
  bury(roomId, server.createRoom());
  await advance(3_600_000);
  expect(roomsOf("due")).toEqual([roomId]);
});
