import { expect, test } from "vitest";
import { GUEST, OWNER } from "../../support/bot.ts";
import { startCafe } from "./cafe.ts";

const guest = { as: GUEST };
const STATE = { stateKey: "" };

test("a prefix is one room's own, is named in its messages, and has a way back", async () => {
  const { server, say } = await startCafe();
  const room = server.createRoom({ [GUEST]: 50 });
  await say(".prefix !");
  expect([await say(".cafe"), await say("!cafe"), await say(".cafe", { room })]).toEqual([[], ["open"], ["open"]]);
  expect((await say("!allow"))[0]).toContain("Usage: !allow");
  expect((await say("!deny here !cafe"))[0]).toContain("the command cafe");
  expect((await say(".prefix"))[0]).toContain("The prefix here is !");
  await say(".prefix reset");
  expect(await say(".cafe")).toEqual(["open"]);

  expect(await say(".prefix ?", { ...guest, room })).toEqual([]);
  await say(".allow room_admins prefix");
  await say(".prefix set ?", { ...guest, room });
  expect(await say("?cafe", { room })).toEqual(["open"]);
});

test("refusals are silent until a room asks, and then too few to flood it", async () => {
  const { say, tap, last, advance } = await startCafe();
  expect(await say(".stock", guest)).toEqual([]);
  await say(".refusals explained");
  await say(".board");
  const message = last();
  expect(await say(".stock", guest)).toEqual(["You may not use .stock: it is for sudo."]);
  expect((await tap("a", { ...guest, message }))[0]).toContain("it is for someone else");
  const count = async (senders) => {
    let answers = 0;
    for (const as of senders) answers += (await say(".sell", { as })).length;
    return answers;
  };
  expect(await count(Array(5).fill(GUEST))).toBe(1);
  expect(await count(Array.from({ length: 12 }, (_, at) => `@u${at}:test`))).toBe(7);
  await advance(10 * 60_000);
  expect(await count([GUEST])).toBe(1);
});

test("room roles follow power levels and version 12 creators", async () => {
  const { server, roomId, say } = await startCafe();
  await say(".allow room_owner stock");
  expect(await say(".stock", guest)).toEqual([]);
  server.post(roomId, OWNER, "m.room.create", { room_version: "12", additional_creators: [GUEST] }, STATE);
  expect(await say(".stock", guest)).toEqual(["stocked"]);
});

test("settings and rules follow an upgrade once, and only to a room that names its predecessor", async () => {
  const { server, roomId, say } = await startCafe();
  const [early, late, stranger, settled] = Array.from({ length: 4 }, () => server.createRoom());
  const create = (room) => server.post(room, OWNER, "m.room.create", { predecessor: { room_id: roomId } }, STATE);
  const bury = (room) => server.post(roomId, GUEST, "m.room.tombstone", { replacement_room: room }, STATE);
  const inherited = async (room) => (await say("!stock", { ...guest, room })).length > 0;
  await say(".allow here stock");
  await say(".prefix !");
  await say(".deny here order", { room: settled });

  create(early);
  expect(await inherited(early)).toBe(false);
  bury(early);
  bury(late);
  create(late);
  create(settled);
  bury(settled);
  bury(stranger);
  expect([await inherited(early), await inherited(late)]).toEqual([true, true]);
  for (const room of [stranger, settled]) {
    expect([await say(".stock", { ...guest, room }), await say(".cafe", { room })]).toEqual([[], ["open"]]);
  }

  expect((await say("!rules rm 3", { room: early }))[0]).toContain("in this room");
  await say("!prefix reset", { room: early });
  bury(early);
  expect([await inherited(early), await say(".stock", { ...guest, room: early })]).toEqual([false, []]);
});

test("a decision reads rules and roles by index", async () => {
  const { bot } = await startCafe();
  const { store, parts } = bot;
  const rule = { effect: "deny", who: GUEST, roomId: "", kind: "module", module: "cafe", name: "", expiresAt: null };
  parts.rules.put(rule);
  const all = store.all.bind(store);
  const steps = [];
  store.all = (sql, ...values) => {
    steps.push(...all(`EXPLAIN QUERY PLAN ${sql}`, ...values).map(({ detail }) => detail));
    return all(sql, ...values);
  };
  parts.rules.concerning(parts.access.person(GUEST, "!room"), "cafe");
  store.all = all;
  expect(steps.join("\n")).toMatch(
    /SEARCH roles .*user_id=\?.*SEARCH access_rules .*module=\? AND who=\? AND room_id=\?/s,
  );
});
