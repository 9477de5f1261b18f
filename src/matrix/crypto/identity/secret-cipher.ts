// The Matrix specification's m.secret_storage.v1.aes-hmac-sha2.
import { createCipheriv, createHmac, hkdfSync, pbkdf2, randomBytes, timingSafeEqual } from "node:crypto";
import { promisify } from "node:util";
import * as z from "zod";
import { unpadded } from "../wire.ts";
import { decodeRecoveryKey, KEY_BYTES } from "./recovery-key.ts";

const ALGORITHM = "m.secret_storage.v1.aes-hmac-sha2";
const IV_BYTES = 16;
// Caps the PBKDF2 iteration count, which comes from the homeserver. Clients use 500,000.
const MOST_ITERATIONS = 10_000_000;

export const sealedSchema = z.object({ iv: z.string(), ciphertext: z.string(), mac: z.string() });
export type Sealed = z.output<typeof sealedSchema>;

export const descriptionSchema = z.object({
  algorithm: z.literal(ALGORITHM),
  iv: z.string().optional(),
  mac: z.string().optional(),
  passphrase: z
    .object({
      algorithm: z.literal("m.pbkdf2"),
      salt: z.string(),
      iterations: z.int().min(1).max(MOST_ITERATIONS),
      bits: z.int().min(128).max(512).multipleOf(8).default(256),
    })
    .optional()
    .catch(undefined),
});
type Description = z.output<typeof descriptionSchema>;

export function seal(key: Uint8Array, name: string, secret: string): Sealed {
  const iv = randomBytes(IV_BYTES);
  // With bit 63 clear the counter cannot overflow, on which implementations of AES-CTR differ.
  iv.writeUInt8(iv.readUInt8(8) & 0x7f, 8);
  const cipher = cipherFor(key, name);
  const ciphertext = cipher.crypt(iv, Buffer.from(secret));
  return { iv: unpadded(iv), ciphertext: unpadded(ciphertext), mac: unpadded(cipher.mac(ciphertext)) };
}

/** Undefined when the key or the name is wrong, or the secret was altered. */
export function unseal(key: Uint8Array, name: string, sealed: Sealed): string | undefined {
  const cipher = cipherFor(key, name);
  const iv = Buffer.from(sealed.iv, "base64");
  const ciphertext = Buffer.from(sealed.ciphertext, "base64");
  const [given, expected] = [Buffer.from(sealed.mac, "base64"), cipher.mac(ciphertext)];
  if (iv.length !== IV_BYTES || given.length !== expected.length || !timingSafeEqual(given, expected)) return undefined;
  return cipher.crypt(iv, ciphertext).toString();
}

/** What lets a client tell whether a key that was typed is this one. */
export function describeKey(key: Uint8Array): Description {
  const { iv, mac } = seal(key, "", "\0".repeat(KEY_BYTES));
  return { algorithm: ALGORITHM, iv, mac };
}

/** The keys that `typed` may stand for: as a recovery key, and as the passphrase if the description has one. */
export async function* keysFrom(typed: string, { passphrase }: Description): AsyncGenerator<Buffer> {
  const key = decodeRecoveryKey(typed);
  if (key) yield key;
  if (passphrase) yield promisify(pbkdf2)(typed, passphrase.salt, passphrase.iterations, passphrase.bits / 8, "sha512");
}

function cipherFor(
  key: Uint8Array,
  name: string,
): { crypt(iv: Buffer, data: Buffer): Buffer; mac(data: Buffer): Buffer } {
  const derived = Buffer.from(hkdfSync("sha256", key, Buffer.alloc(32), name, 64));
  return {
    crypt: (iv, data) => createCipheriv("aes-256-ctr", derived.subarray(0, 32), iv).update(data),
    mac: (data) => createHmac("sha256", derived.subarray(32)).update(data).digest(),
  };
}
