import { fromBase64, toBase64 } from "./base64.ts";
import { ask } from "./support.ts";

export type HashName = "SHA-1" | "SHA-256" | "SHA-384" | "SHA-512";

/** The digest of the data, or its HMAC if there is a key. */
export function digestOf(hash: HashName, data: Uint8Array, key?: Uint8Array): Uint8Array {
  return fromBase64(ask("digest", { hash, data: toBase64(data), key: key && toBase64(key) }));
}
