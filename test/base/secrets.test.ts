import fc from "fast-check";
import { expect, test } from "vitest";
import { MASK, Secrets } from "../../src/base/secrets.ts";

test("every spelling of a secret is masked whole, however long it is and whatever it shares with another", () => {
  const tail = fc.string({ unit: fc.constantFrom(...'ab"\n/'), minLength: 6, maxLength: 300, size: "max" });
  const property = fc.property(fc.nat(400), tail, tail, (shared, ...tails) => {
    const secrets = new Secrets();
    const all = tails.map((own) => `${"k".repeat(shared)}${own}!`);
    for (const secret of all) secrets.add(secret);
    for (const secret of all)
      for (const spelling of [secret, JSON.stringify(secret).slice(1, -1), encodeURIComponent(secret)])
        expect(secrets.mask(`< ${spelling} ${spelling} >`)).toBe(`< ${MASK} ${MASK} >`);
  });
  fc.assert(property, { seed: 2 });
});
