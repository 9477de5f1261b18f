import fc from "fast-check";
import { expect, test } from "vitest";
import { DeviceChanges } from "../../../src/matrix/crypto/device-changes.ts";

const members = (users) => users.map((stateKey) => ({ type: "m.room.member", stateKey }));

function take(changes, now, sync) {
  const { changed = [], repeated = [], joined = [], toDevice = [], gappyRooms = [], catchUp = false } = sync;
  const rooms = [{ state: members(repeated), events: members(joined) }];
  return changes.take({ changed, toDevice, gappyRooms }, { rooms, catchUp }, now);
}

test.each([
  ["another user's change", 1, { changed: ["@b"] }, ["@a", "@b"]],
  ["a message to the device", 1, { toDevice: [{}] }, ["@a"]],
  ["a join", 1, { changed: ["@a"], repeated: ["@a"], joined: ["@a"] }, ["@a"]],
  ["a gap", 1, { gappyRooms: ["!r"] }, ["@a"]],
  ["catching up", 1, { catchUp: true }, ["@a"]],
  ["half a minute", 30_000, {}, ["@a"]],
])("a change that a repeated membership explains is held until %s", (_, now, sync, expected) => {
  const changes = new DeviceChanges();
  expect([take(changes, 0, { changed: ["@a"], repeated: ["@a"] }), take(changes, 1, {})]).toEqual([[], []]);
  expect(take(changes, now, sync)).toEqual(expected);
  expect(take(changes, 99_000, {})).toEqual([]);
});

test("no change is lost or late, and one that nothing explains is not held at all", () => {
  const users = fc.subarray(["@a", "@b", "@c"]);
  const syncs = fc.array(fc.record({ changed: users, repeated: users, after: fc.nat(20_000) }));
  const property = fc.property(syncs, (list) => {
    const [changes, since] = [new DeviceChanges(), new Map()];
    let now = 0;
    for (const sync of list) {
      now += sync.after;
      for (const user of sync.changed) if (!since.has(user)) since.set(user, now);
      for (const user of take(changes, now, sync)) expect(since.delete(user)).toBe(true);
      for (const user of sync.changed) if (since.has(user)) expect(sync.repeated).toContain(user);
      for (const at of since.values()) expect(now - at).toBeLessThan(30_000);
    }
  });
  fc.assert(property, { seed: 1 });
});
