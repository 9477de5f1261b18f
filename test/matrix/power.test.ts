import { expect, test } from "vitest";
import { levelOf, mayRedact } from "../../src/matrix/power.ts";

const [CREATOR, USER] = ["@creator:test", "@user:test"];
const room = (version: string, levels?: Record<string, unknown>, more = {}) => ({
  create: { sender: CREATOR, content: { room_version: version, ...more } },
  levels,
});

test("a user has their own level, or else the room's default", () => {
  const state = room("11", { users: { [CREATOR]: 0 }, users_default: 10 });
  expect([levelOf(state, CREATOR), levelOf(state, USER)]).toEqual([0, 10]);
});

test("without power levels, the creator has 100 and others have 0", () => {
  expect([levelOf(room("10"), CREATOR), levelOf(room("10"), USER)]).toEqual([100, 0]);
});

test("creators outrank everyone from version 12, and not before", () => {
  const shared = { additional_creators: [USER] };
  expect(levelOf(room("12", {}), CREATOR)).toBe(Infinity);
  expect(levelOf(room("12", {}, shared), USER)).toBe(Infinity);
  expect(levelOf(room("12", {}), USER)).toBe(0);
  expect(levelOf(room("11", {}, shared), USER)).toBe(0);
});

test("levels written as text count, and junk does not", () => {
  expect(levelOf(room("9", { users: { [USER]: "50" } }), USER)).toBe(50);
  expect(levelOf(room("9", { users: { [USER]: "high" }, users_default: null }), USER)).toBe(0);
});

test.each([
  [{ users_default: 49 }, false],
  [{ users_default: 50 }, true],
  [{ redact: 0 }, true],
  [{ redact: 0, events_default: 1 }, false],
  [{ redact: 0, events_default: 1, events: { "m.room.redaction": 0 } }, true],
  [{ users_default: 50, events: { "m.room.redaction": 60 } }, false],
])("removing others' events takes the power to redact and to send a redaction: %j", (levels, allowed) => {
  expect(mayRedact(room("11", levels), USER)).toBe(allowed);
});

test("nobody has power in an unknown room", () => {
  expect(mayRedact({ create: undefined, levels: undefined }, CREATOR)).toBe(false);
});
