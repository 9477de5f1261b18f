import fc from "fast-check";
import { expect } from "vitest";

const LONG = "x".repeat(128);
const scalar = fc.constantFrom(
  -2.5,
  -1,
  0,
  1,
  2,
  1e21,
  "",
  "a",
  "a b",
  "a!",
  "é",
  "😀",
  "\uffff",
  LONG,
  `${LONG}a`,
  `${LONG}b`,
  true,
  false,
);
const field = fc.constantFrom("a", "b");
const fields = fc.record(
  { a: fc.oneof(scalar, fc.array(scalar, { maxLength: 3 })), b: scalar, u: fc.nat(12), n: fc.nat(3) },
  { requiredKeys: ["n"] },
);
const condition = fc.oneof(
  fc.record({ $eq: scalar }),
  fc.record({ $ne: scalar }),
  fc.record({ $in: fc.array(scalar, { maxLength: 4 }) }),
  fc.dictionary(fc.constantFrom("$gt", "$gte", "$lt", "$lte"), scalar, { minKeys: 1, maxKeys: 2 }),
);
const filter = fc.dictionary(field, condition, { maxKeys: 2 });
const step = fc.oneof(
  { weight: 3, arbitrary: fc.record({ act: fc.constant("insert"), documents: fc.array(fields, { maxLength: 4 }) }) },
  { weight: 3, arbitrary: fc.record({ act: fc.constant("find"), filter, skip: fc.nat(1), limit: fc.nat(9) }) },
  fc.record({ act: fc.constant("update"), filter, set: fields }),
  fc.record({ act: fc.constant("delete"), filter }),
);

const TESTS = {
  $eq: (value, operand) => value === operand,
  $in: (value, operand) => operand.includes(value),
  $gt: (value, operand) => typeof value === typeof operand && value > operand,
  $gte: (value, operand) => typeof value === typeof operand && value >= operand,
  $lt: (value, operand) => typeof value === typeof operand && value < operand,
  $lte: (value, operand) => typeof value === typeof operand && value <= operand,
};
const meets = (held, [operator, operand]) =>
  operator === "$ne" ? !meets(held, ["$eq", operand]) : [held].flat().some((value) => TESTS[operator](value, operand));
const isMatch = (document, wanted = {}) =>
  Object.entries(wanted).every(([name, all]) => Object.entries(all).every((one) => meets(document[name], one)));

/** Plays random scripts against a collection and against a plain list. */
export async function checkAgainstModel(collectionOf, { isIndexed, numRuns }) {
  let round = 0;
  const property = fc.asyncProperty(fc.array(step, { minLength: 15, maxLength: 30 }), async (script) => {
    const ask = collectionOf(`model${round++}`, isIndexed ? ["a", "b", { field: "u", unique: true }] : []);
    let model = [];
    let made = 100;
    const write = async (next, asking, result) => {
      const taken = next.flatMap(({ u }) => u ?? []);
      if (isIndexed && new Set(taken).size < taken.length) return expect(asking).rejects.toThrow("must be unique");
      expect(await asking).toMatchObject(result);
      model = next;
    };
    for (const { act, filter, documents, set, skip, limit } of script) {
      const hits = model.filter((document) => isMatch(document, filter));
      if (act === "insert") {
        const added = documents.map((document) => ({ ...document, _id: `d ${made++}` }));
        await write(
          [...model, ...added],
          ask(act, { documents: added }),
          added.map(({ _id }) => _id),
        );
      } else if (act === "update") {
        const { n, ...$set } = set;
        const next = model.map((old) => (hits.includes(old) ? { ...old, ...$set, n: old.n + n } : old));
        await write(next, ask(act, { filter, update: { $set, $inc: { n } }, many: true }), { matched: hits.length });
      } else if (act === "delete") {
        expect(await ask(act, { filter, many: true })).toBe(hits.length);
        model = model.filter((document) => !hits.includes(document));
      } else {
        const sorted = hits.toSorted((x, y) => y.n - x.n).slice(skip, skip + limit);
        expect(await ask(act, { filter, sort: { n: -1 }, skip, limit })).toEqual(sorted);
        expect(await ask("count", { filter })).toBe(hits.length);
      }
    }
    expect(await ask("find")).toEqual(model);
    expect(await ask("count")).toBe(model.length);
  });
  await fc.assert(property, { seed: 11, numRuns, endOnFailure: true });
}
