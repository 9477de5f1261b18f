import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeRecoveryKey, encodeRecoveryKey } from "../../../src/matrix/crypto/identity/recovery-key.ts";
import { seal, unseal } from "../../../src/matrix/crypto/identity/secret-cipher.ts";

const key = fc.uint8Array({ minLength: 32, maxLength: 32 }).map((bytes) => Buffer.from(bytes));
const holds = (property) => fc.assert(property, { seed: 1, numRuns: 200 });

test("a recovery key is twelve groups of four, and is read back however it is spaced", () => {
  holds(
    fc.property(key, fc.constantFrom("", " ", "\n", "\u00a0"), (bytes, gap) => {
      const text = encodeRecoveryKey(bytes);
      expect(text).toMatch(/^Es\w\w( \w{4}){11}$/);
      expect(decodeRecoveryKey(text.replaceAll(" ", gap))).toEqual(bytes);
    }),
  );
});

test("a wrong last character, a cut key and other text are no recovery key", () => {
  const text = encodeRecoveryKey(Buffer.alloc(32, 7));
  expect(decodeRecoveryKey(text.slice(0, -1) + (text.endsWith("2") ? "3" : "2"))).toBeUndefined();
  expect(decodeRecoveryKey(text.slice(0, -5))).toBeUndefined();
  holds(fc.property(fc.string({ unit: "binary", maxLength: 80 }), (other) => !decodeRecoveryKey(other)));
});

test("a secret opens only with its own key and name, and unaltered", () => {
  holds(
    fc.property(key, fc.string({ unit: "grapheme" }), (bytes, secret) => {
      const sealed = seal(bytes, "name", secret);
      expect(Buffer.from(sealed.iv, "base64")[8]).toBeLessThan(128);
      expect(unseal(bytes, "name", sealed)).toBe(secret);
      expect(unseal(bytes, "other", sealed)).toBeUndefined();
      expect(
        unseal(
          bytes.map((byte) => byte ^ 1),
          "name",
          sealed,
        ),
      ).toBeUndefined();
      for (const part of ["iv", "ciphertext", "mac"])
        expect(unseal(bytes, "name", { ...sealed, [part]: `AAAA${sealed[part]}` })).toBeUndefined();
    }),
  );
});
