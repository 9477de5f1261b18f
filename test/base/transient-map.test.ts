import fc from "fast-check";
import { expect, test } from "vitest";
import { TransientMap } from "../../src/base/transient-map.ts";

const key = fc.nat(5);
const change = fc.oneof(
  { weight: 6, arbitrary: fc.tuple(fc.constant("set"), key, fc.string()) },
  { weight: 4, arbitrary: fc.tuple(fc.constant("delete"), key) },
  { weight: 1, arbitrary: fc.tuple(fc.constant("clear")) },
);

test("holds what a Map holds, in the same order, after any changes", () => {
  fc.assert(
    fc.property(fc.array(change, { maxLength: 40 }), key, (changes, asked) => {
      const transient = new TransientMap();
      const plain = new Map();
      for (const [method, ...args] of changes) {
        transient[method](...args);
        plain[method](...args);
        expect(transient.values()).toEqual([...plain.values()]);
        expect([transient.has(asked), transient.get(asked)]).toEqual([plain.has(asked), plain.get(asked)]);
      }
    }),
    { seed: 1 },
  );
});
