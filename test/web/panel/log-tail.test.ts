import { expect, it } from "vitest";
import { extended, MOST_LINES } from "../../../src/web/panel/pages/logs/tail.ts";

const tail = (first, last) => ({
  lines: Array.from({ length: last - first + 1 }, (_, index) => ({ id: first + index })),
  cursor: last,
});

it("keeps only the latest lines", () => {
  expect(extended(tail(1, MOST_LINES), tail(MOST_LINES + 1, MOST_LINES + 3))).toEqual(tail(4, MOST_LINES + 3));
});

it("starts afresh when the bot has restarted", () => {
  expect(extended(tail(1, 9), tail(1, 2))).toEqual(tail(1, 2));
});
