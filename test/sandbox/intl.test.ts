import { expect, test } from "vitest";
import { dateFormatAllowance, formatWithIntl } from "../../src/sandbox/intl.ts";

const flooder = dateFormatAllowance();
const write = (language, timeZone, allowance = flooder) =>
  formatWithIntl({ kind: "date", value: 0, language, timeZone, options: {} }, allowance);

test("a flood of different date formats is refused, while one that is in use and other modules keep working", () => {
  const answers = Array.from({ length: 4000 }, (_, index) => {
    expect(write("de", "UTC")).toEqual({ text: "1. Jan. 1970" });
    return write(`en-x-${index}`, "UTC");
  });
  expect(answers[0]).toEqual({ text: "Jan 1, 1970" });
  expect(answers).toContainEqual({ error: expect.stringContaining("too many different date formats") });
  const neighbour = dateFormatAllowance();
  for (let index = 0; index < 100; index++)
    expect(write(`en-x-n${index}`, "UTC", neighbour)).toEqual({ text: "Jan 1, 1970" });
}, 30_000);
