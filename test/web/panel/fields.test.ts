import fc from "fast-check";
import { expect, test } from "vitest";
import * as z from "zod";
import { controlFor, fromDraft, toDraft } from "../../../src/web/panel/pages/modules/fields.ts";

const controlOf = (schema, value?) => controlFor(z.toJSONSchema(schema, { io: "input" }), value);

test("each kind of schema gets its control", () => {
  expect(controlOf(z.boolean())).toEqual({ kind: "switch" });
  expect(controlOf(z.enum(["a", "b"]).nullable())).toEqual({ kind: "select", choices: ["a", "b", null] });
  expect(controlOf(z.int().min(1))).toEqual({ kind: "number", min: 1, max: undefined });
  expect(controlOf(z.string(), "one")).toEqual({ kind: "text" });
  expect(controlOf(z.string(), "one\ntwo")).toEqual({ kind: "lines" });
  expect(controlOf(z.array(z.number()))).toEqual({ kind: "list", ofNumbers: true });
  expect(controlOf(z.object({ a: z.string() }))).toEqual({ kind: "json" });
  expect(controlFor(undefined, 1)).toEqual({ kind: "json" });
});

test("saving a field as it was shown gives back the same value", () => {
  const text = fc.string({ unit: fc.constantFrom("a", "1", ",", '"', " ", "\n", "é") });
  const cases = fc.oneof(
    fc.tuple(fc.constant(z.boolean()), fc.boolean()),
    fc.tuple(fc.constant(z.literal(["1", 1, null])), fc.constantFrom("1", 1, null)),
    fc.tuple(
      fc.constant(z.number()),
      fc.integer().map((n) => n / 8),
    ),
    fc.tuple(fc.constant(z.string()), text),
    fc.tuple(fc.constant(z.array(z.string())), fc.array(text, { maxLength: 3 })),
    fc.tuple(fc.constant(z.array(z.int())), fc.array(fc.integer())),
    fc.tuple(
      fc.constant(z.unknown()),
      fc.json().map((json) => JSON.parse(json)),
    ),
  );
  fc.assert(
    fc.property(cases, ([schema, value]) => {
      const control = controlOf(schema, value);
      expect(JSON.stringify(fromDraft(control, toDraft(control, value)))).toBe(JSON.stringify({ value }));
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("an empty number is not taken for zero, nor broken JSON for a string", () => {
  expect(fromDraft(controlOf(z.number()), "")).toEqual({ value: "" });
  expect(() => fromDraft({ kind: "json" }, '{"a": 1')).toThrow("not valid JSON");
  expect(fromDraft({ kind: "json" }, "plain words")).toEqual({ text: "plain words" });
});
