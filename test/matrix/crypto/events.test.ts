import fc from "fast-check";
import { expect, test } from "vitest";
import { withoutCleartext } from "../../../src/matrix/crypto/screen.ts";
import { WaitingEvents } from "../../../src/matrix/crypto/waiting.ts";
import type { RoomEvent } from "../../../src/matrix/homeserver.ts";
import { Rooms } from "../../../src/matrix/rooms.ts";
import { newStore } from "../client/listener.ts";

const roomId = "!room:test";
const event = (id: string, more: Partial<RoomEvent> = {}): RoomEvent => {
  const content = { session_id: "s" };
  return { id, roomId, type: "m.room.message", sender: "@a:test", content, timestamp: 1, ageMs: 0, ...more };
};
const turnedOn = event("on", { type: "m.room.encryption", stateKey: "" });
const ids = (events: RoomEvent[]) => events.map(({ id }) => id);

test("no cleartext message passes once a room is encrypted, and all before it do", () => {
  const types = fc.array(fc.constantFrom("m.room.message", "m.room.encrypted", "m.reaction", "dev.custom"));
  const property = fc.property(types, types, fc.boolean(), (early, late, isInState) => {
    const before = early.map((type, at) => event(`before ${at}`, { type }));
    const after = late.map((type, at) => event(`after ${at}`, { type }));
    const update = { roomId, state: isInState ? [turnedOn] : [], events: [...before, turnedOn, ...after] };
    const allowed = after.filter(({ type }) => type === "m.room.encrypted" || type === "m.reaction");
    const { events } = withoutCleartext(update, { isJoined: true, isEncrypted: false });
    expect(events).toEqual([...before, turnedOn, ...allowed]);
  });
  fc.assert(property, { seed: 3, numRuns: 100 });
});

test("a room that is encrypted on joining takes no message, even one dressed as state", () => {
  const events = [event("plain"), event("dressed", { stateKey: "" }), event("name", { type: "x", stateKey: "" })];
  const update = withoutCleartext({ roomId, state: [turnedOn], events }, { isJoined: false, isEncrypted: false });
  expect(ids(update.events)).toEqual(["name"]);
});

test("a room stays encrypted after leaving it and coming back to state that says nothing", () => {
  const rooms = new Rooms(newStore());
  rooms.update({ roomId, state: [turnedOn], events: [] });
  rooms.leave(roomId);
  rooms.update({ roomId, state: [], events: [] });
  expect(rooms.encryption(roomId)).toBeDefined();
});

test("waiting events age and expire, and a flood pushes out only its sender's own", () => {
  const waiting = new WaitingEvents(newStore(), 1000);
  waiting.add(event("honest", { sender: "@b:test", ageMs: 300 }), 5000);
  for (let n = 0; n < 510; n++) waiting.add(event(`flood ${n}`), 5000);
  const kept = waiting.of(["s"], 5200);
  expect(kept).toHaveLength(501);
  expect(kept.slice(0, 2)).toMatchObject([{ id: "honest", ageMs: 500 }, { id: "flood 10" }]);
  waiting.add(event("sent long ago", { sender: "@b:test", ageMs: 4000 }), 5500);
  waiting.prune(6100);
  expect(waiting.of(["s"], 6100)).toMatchObject([{ id: "sent long ago", ageMs: 4600 }]);
});
