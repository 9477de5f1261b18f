import fc from "fast-check";
import { expect, it } from "vitest";
import { lineThrough, ticksUpTo } from "../../../src/web/panel/pages/status/plot.ts";
import { draw } from "../../../src/web/panel/pages/workflows/layout.ts";

const measure = (text) => text.length * 7;
const define = (states, transitions) => ({ states, initial: states[0].name, transitions, guards: {}, mode: "strict" });

it("gives an axis a few whole steps that just cover its values", () => {
  expect(ticksUpTo(130)).toEqual([0, 50, 100, 150]);
  const covers = fc.property(fc.double({ min: 2, max: 1e9, noNaN: true }), (most) => {
    const ticks = ticksUpTo(most);
    expect(ticks.every(Number.isInteger)).toBe(true);
    expect(ticks.length).toBeLessThanOrEqual(5);
    expect(ticks.at(-1)).toBeGreaterThanOrEqual(most);
    expect(ticks.at(-2)).toBeLessThan(most);
  });
  fc.assert(covers, { seed: 1 });
});

it("breaks a line where nothing was measured, and not at zero", () => {
  expect(lineThrough([1, 0, 2, null, 3].map((y, x) => ({ x, y })))).toBe("M0.0 1.0L1.0 0.0L2.0 2.0M4.0 3.0");
});

it("draws a transition from any state once, and labels guards and timeouts", () => {
  const states = [{ name: "open", timeout: { after: 90, to: "late" } }, { name: "late" }, { name: "gone" }];
  const transitions = [{ from: "*", to: "gone", emoji: "🗑️", label: "Drop", guards: ["isAdmin"] }];
  const { shapes, arrows } = draw(define(states, transitions), "TB", measure);
  expect(shapes.map(({ kind }) => kind)).toEqual(["start", "state", "state", "final", "any"]);
  expect(arrows).toMatchObject([
    { text: "" },
    { text: "🗑️ Drop", guards: "if isAdmin", isTimeout: false },
    { text: "after 90s", isTimeout: true },
  ]);
});

it("lays out any workflow inside its frame, with no state or label upon another", () => {
  const names = ["a", "constructor", "__proto__", "a rather long name", "from any"];
  const name = fc.constantFrom(...names);
  const edge = fc.record({
    from: fc.oneof(fc.constant("*"), fc.uniqueArray(name, { minLength: 1, maxLength: 2 })),
    to: name,
    emoji: fc.constant("✅"),
    label: fc.string({ maxLength: 12 }),
    guards: fc.subarray(["isAdmin"]),
  });
  const fits = fc.property(fc.array(edge, { maxLength: 8 }), fc.constantFrom("LR", "TB"), (transitions, direction) => {
    const states = names.map((each) => ({ name: each }));
    const { left, top, width, height, shapes, arrows } = draw(define(states, transitions), direction, measure);
    const boxes = [...shapes, ...arrows.filter(({ text }) => text)];
    const isInside = ({ x, y, width: w = 0, height: h = 0 }) =>
      x - w / 2 >= left && y - h / 2 >= top && x + w / 2 <= left + width && y + h / 2 <= top + height;
    const overlap = (a, b) =>
      a !== b && Math.abs(a.x - b.x) < (a.width + b.width) / 2 && Math.abs(a.y - b.y) < (a.height + b.height) / 2;
    expect([...boxes, ...arrows.flatMap(({ points }) => points)].filter((each) => !isInside(each))).toEqual([]);
    expect(boxes.filter((a) => boxes.some((b) => overlap(a, b)))).toEqual([]);
  });
  fc.assert(fits, { seed: 1, numRuns: 150 });
});
