import { expect, test, vi } from "vitest";
import { mayInvite } from "../../src/dispatch/invitation-policy.ts";
import { RequestFailure } from "../../src/matrix/homeserver.ts";
import { GUEST, moduleSource, OWNER, startBot } from "../support/bot.ts";

async function startInvited(from = [], files = {}) {
  const t = await startBot(files, { config: { invitations: { from } } });
  const invite = async (inviter) => {
    const room = t.server.invite(inviter);
    await t.bot.settle();
    return room;
  };
  return { ...t, invite, isIn: (room) => t.bot.parts.rooms.isJoined(room) };
}

const refusal = new RequestFailure("refused", "You are not invited to this room.");

test.for([
  ["anyone", "@ann:far.example", true],
  ["@ann:far.example", "@ann:far.example", true],
  ["@ann:far.example", "@anna:far.example", false],
  ["Far.Example", "@ann:far.example", true],
  ["far.example", "@ann:far.example.evil.example", false],
  ["far.example:8448", "@ann:far.example:8448", true],
  ["*.example", "@ann:far.example", true],
  ["*.far.example", "@ann:far.example", false],
  ["@*-admin:far.example", "@hr-admin:far.example", true],
  ["@*-admin:far.example", "@hr-admin:near.example", false],
  ["@a*a:far.example", "@a:far.example", false],
  ["@ann*:8448", "@ann:evil.example:8448", false],
])("the policy %s, for %s: %s", ([entry, inviter, isAllowed]) => {
  expect(mayInvite([entry], inviter)).toBe(isAllowed);
});

test("only owners and those whom the policy names are followed, and the rest is logged with its remedy", async () => {
  const { invite, isIn, logged, say } = await startInvited(["near.example"]);
  const rooms = [await invite(OWNER), await invite("@ann:near.example"), await invite(GUEST)];
  expect(rooms.map(isIn)).toEqual([true, true, false]);
  expect(logged()).toContain(`An invitation from ${GUEST} was ignored. To accept it, send .rooms join ${rooms[2]};`);
  expect((await say(".rooms"))[0]).toContain(`${rooms[2]}, invited by ${GUEST}`);
  expect(await say(`.rooms join ${rooms[2]}`, { as: GUEST })).toEqual([]);
  expect(await say(`.rooms join ${rooms[2]}`)).toEqual([`Joined ${rooms[2]}.`]);
  expect((await say(".rooms"))[0]).not.toContain("invited by");
  expect(await say(`.rooms leave ${rooms[0]}`)).toEqual([`Left ${rooms[0]}.`]);
  expect(rooms.map(isIn)).toEqual([false, true, true]);
});

test("what cannot be joined or left says why", async () => {
  const { say } = await startInvited();
  expect((await say(".rooms join tea"))[0]).toContain("Name the room by its id");
  expect((await say(".rooms join #tea:test"))[0]).toContain("#tea:test could not be joined: There is no room");
  expect((await say(".rooms leave !other:test"))[0]).toContain("neither in !other:test nor invited");
});

test("a join that is refused is tried again, quietly at first, and across a restart", async () => {
  const { invite, isIn, server, advance, logged, bot } = await startInvited();
  const join = vi.spyOn(server, "join").mockRejectedValueOnce(refusal);
  const raced = await invite(OWNER);
  expect(isIn(raced)).toBe(false);
  await advance(1000);
  expect([isIn(raced), logged().includes("could not be joined")]).toEqual([true, false]);

  join.mockRejectedValue(refusal);
  const late = await invite(OWNER);
  await advance(60_000);
  expect(logged().match(/could not be joined, and will be tried again: You are not invited/g)).toHaveLength(1);
  await bot.restart(() => join.mockRestore());
  await bot.settle();
  expect(isIn(late)).toBe(true);
});

test("an invitation that is taken back is not tried again", async () => {
  const { invite, server, advance, bot } = await startInvited();
  const join = vi.spyOn(server, "join").mockRejectedValue(refusal);
  server.removeFrom(await invite(OWNER));
  await bot.settle();
  await advance(60_000);
  expect(join).toHaveBeenCalledTimes(1);
});

test("a module that has a command named rooms keeps it", async () => {
  const hotel = moduleSource("Hotel", `@loader.command({ help: "Rooms" }) async rooms() { return "Two are free."; }`);
  const { say, roomId, logged } = await startInvited([], { "hotel.ts": hotel });
  expect(await say(".rooms")).toEqual(["Two are free."]);
  expect((await say(".access:rooms"))[0]).toContain(roomId);
  expect(logged()).not.toContain("keeps it");
});
