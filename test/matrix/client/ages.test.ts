import fc from "fast-check";
import { expect, test } from "vitest";
import { estimateAges } from "../../../src/matrix/client/ages.ts";

const NOW = 1_800_000_000_000;
const HOUR = 3_600_000;

/** Each of `events` is `{ age }` as the homeserver gave it, or `{ sentAgo }` by the sender's clock. */
function agesOf(events, awayMs) {
  const timeline = events.map(({ age, sentAgo = 0 }) => ({
    event: { ageMs: age ?? 0, timestamp: NOW - sentAgo },
    hasAge: age !== undefined,
  }));
  estimateAges(timeline, { now: NOW, previous: awayMs === undefined ? undefined : NOW - awayMs });
  return timeline.map(({ event }) => event.ageMs);
}

test("an event with no age is as old as its timestamp, within what the homeserver's clock allows", () => {
  expect(agesOf([{ sentAgo: 5 * HOUR }], 6 * HOUR)).toEqual([5 * HOUR]);
  expect(agesOf([{ sentAgo: 5 * HOUR }], undefined)).toEqual([5 * HOUR]);
  // Clocks that are slow, and one that is fast.
  expect(agesOf([{ sentAgo: 5 * HOUR }], 30_000)).toEqual([30_000]);
  expect(agesOf([{ age: 1000 }, { sentAgo: 5 * HOUR }], 6 * HOUR)).toEqual([1000, 1000]);
  expect(agesOf([{ sentAgo: -HOUR }, { age: 2 * HOUR }], 6 * HOUR)).toEqual([2 * HOUR, 2 * HOUR]);
});

test("whatever a remote clock says, an estimate lies between the known ages on its two sides", () => {
  const span = fc.integer({ min: 0, max: 10 * HOUR });
  const event = fc.record({ age: span, skew: fc.option(fc.integer({ min: -20 * HOUR, max: 20 * HOUR })) });
  const property = fc.property(fc.array(event), (drawn) => {
    const real = drawn.toSorted((a, b) => b.age - a.age);
    const ages = agesOf(
      real.map(({ age, skew }) => (skew === null ? { age } : { sentAgo: age + skew })),
      10 * HOUR,
    );
    const known = (events) => events.flatMap(({ age, skew }) => (skew === null ? age : []));
    ages.forEach((age, at) => {
      expect(age).toBeLessThanOrEqual(Math.min(10 * HOUR, ...known(real.slice(0, at + 1))));
      expect(age).toBeGreaterThanOrEqual(Math.max(0, ...known(real.slice(at))));
    });
  });
  fc.assert(property, { seed: 14, numRuns: 300 });
});
