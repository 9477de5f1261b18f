import { expect, test } from "vitest";
import { formatWithIntl } from "../../src/languages/intl.ts";

const write = (language, timeZone) => formatWithIntl({ kind: "date", value: 0, language, timeZone, options: {} });

test("a flood of different date formats is refused, while one that is in use keeps working", () => {
  const answers = Array.from({ length: 4000 }, (_, index) => {
    expect(write("de", "UTC")).toEqual({ text: "1. Jan. 1970" });
    return write(`en-x-${index}`, "UTC");
  });
  expect(answers[0]).toEqual({ text: "Jan 1, 1970" });
  expect(answers).toContainEqual({ error: expect.stringContaining("too many different date formats") });
}, 30_000);
