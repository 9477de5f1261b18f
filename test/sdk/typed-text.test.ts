import fc from "fast-check";
import { expect, test } from "vitest";
import { parseDuration } from "../../src/base/duration.ts";
import { splitWords } from "../../src/sdk/split-words.ts";

test("words come back whole from any kind of quotes and spacing", () => {
  const word = fc.tuple(fc.stringMatching(/^[a-z ]{0,8}$/), fc.constantFrom('""', "“”", "„“", "''", "‘’", "«»"));
  const property = fc.property(fc.array(word), fc.constantFrom(" ", "  ", "\n", "\u00a0"), (words, gap) => {
    const typed = words.map(([text, [open, close]]) => open + text + close).join(`${gap}it's${gap}`);
    expect(splitWords(typed).map(({ text }) => text)).toEqual(words.flatMap(([text]) => ["it's", text]).slice(1));
  });
  fc.assert(property, { seed: 1 });
});

test("a duration is the sum of its parts, and nothing may follow them", () => {
  const units = { ms: 1, s: 1000, sec: 1000, m: 60_000, mins: 60_000, H: 3_600_000, days: 86_400_000, w: 604_800_000 };
  const parts = fc.array(fc.tuple(fc.nat(999), fc.constantFrom(...Object.keys(units))), { minLength: 1, maxLength: 4 });
  const property = fc.property(parts, fc.constantFrom("", " "), (given, gap) => {
    const text = given.map((part) => part.join(gap)).join(gap);
    expect(parseDuration(text)).toBe(given.reduce((sum, [count, unit]) => sum + count * units[unit], 0));
    expect(parseDuration(`${text} ago`)).toBeUndefined();
  });
  fc.assert(property, { seed: 1 });
});

test("a comma after an id is no part of it", () => {
  const words = splitWords("@a:b.org, #c:d:8448, tea, @e,").map(({ text }) => text);
  expect(words).toEqual(["@a:b.org", "#c:d:8448", "tea,", "@e,"]);
});
