import { currentRun } from "../context.ts";
import { fromBase64 } from "./base64.ts";
import { DOMException } from "./dom-exception.ts";
import { subtle } from "./subtle.ts";
import { ask, toHex } from "./support.ts";

const MOST_RANDOM_BYTES = 65_536;

// A run's bytes follow from a secret seed, so that a handler which runs again draws the same ones.
function randomBytes(count: number): Uint8Array {
  const { secret } = currentRun();
  return fromBase64(ask("random.bytes", { count, seed: secret && `${secret.seed} ${secret.draws++}` }));
}

/** Cryptographically strong random values, digests and HMAC, from the host. */
export const crypto = {
  subtle,

  getRandomValues<View extends ArrayBufferView>(array: View): View {
    if (!ArrayBuffer.isView(array) || !/Int|Uint/.test(Object.prototype.toString.call(array))) {
      throw new DOMException("getRandomValues fills an integer array, such as a Uint8Array", "TypeMismatchError");
    }
    if (array.byteLength > MOST_RANDOM_BYTES) {
      throw new DOMException(
        `getRandomValues fills at most ${MOST_RANDOM_BYTES} bytes at a time`,
        "QuotaExceededError",
      );
    }
    new Uint8Array(array.buffer, array.byteOffset).set(randomBytes(array.byteLength));
    return array;
  },

  randomUUID(): string {
    const bytes = randomBytes(16);
    // These bits say that it is a random UUID of version 4.
    bytes[6] = ((bytes[6] ?? 0) & 0x0f) | 0x40;
    bytes[8] = ((bytes[8] ?? 0) & 0x3f) | 0x80;
    return toHex(bytes).replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  },
};
