import { createCipheriv, createHash, randomBytes } from "node:crypto";
import * as z from "zod";
import { type Content, RequestFailure } from "../homeserver.ts";
import { unpadded } from "./wire.ts";

const bytesOf = (length: number): z.ZodType<Buffer, string> =>
  z
    .string()
    .transform((text) => Buffer.from(text, "base64"))
    .refine((bytes) => bytes.length === length);

const encryptedFile = z.object({
  key: z.object({ alg: z.literal("A256CTR"), k: bytesOf(32) }),
  iv: bytesOf(16),
  hashes: z.object({ sha256: bytesOf(32) }),
});

/** The bytes to upload, and the `file` of a message but for its `url`. */
export function encryptAttachment(plain: Uint8Array): { bytes: Buffer; file: Content } {
  const key = randomBytes(32);
  // The lower half is the counter, which starts at zero so that it cannot overflow.
  const iv = Buffer.concat([randomBytes(8), Buffer.alloc(8)]);
  const bytes = applyKey(plain, key, iv);
  const jwk = { kty: "oct", alg: "A256CTR", key_ops: ["encrypt", "decrypt"], ext: true, k: key.toString("base64url") };
  return { bytes, file: { v: "v2", key: jwk, iv: unpadded(iv), hashes: { sha256: unpadded(sha256(bytes)) } } };
}

export function decryptAttachment(bytes: Uint8Array, file: unknown): Buffer {
  const parsed = encryptedFile.safeParse(file).data;
  if (!parsed) throw new RequestFailure("refused", "The file's key is malformed; send the file again.");
  if (!sha256(bytes).equals(parsed.hashes.sha256)) {
    throw new RequestFailure("refused", "The file is not the one that was sent, as its hash differs; send it again.");
  }
  return applyKey(bytes, parsed.key.k, parsed.iv);
}

// In counter mode, encrypting and decrypting are the same.
function applyKey(bytes: Uint8Array, key: Buffer, iv: Buffer): Buffer {
  return createCipheriv("aes-256-ctr", key, iv).update(bytes);
}

function sha256(bytes: Uint8Array): Buffer {
  return createHash("sha256").update(bytes).digest();
}
