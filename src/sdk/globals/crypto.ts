import { fromBase64 } from "./base64.ts";
import { ask, namedError } from "./support.ts";

const MOST_RANDOM_BYTES = 65_536;

/** Cryptographically strong random values, from the host. */
export const crypto = {
  getRandomValues<View extends ArrayBufferView>(array: View): View {
    if (!ArrayBuffer.isView(array) || !/Int|Uint/.test(Object.prototype.toString.call(array))) {
      throw namedError("TypeMismatchError", "getRandomValues fills an integer array, such as a Uint8Array");
    }
    if (array.byteLength > MOST_RANDOM_BYTES) {
      throw namedError("QuotaExceededError", `getRandomValues fills at most ${MOST_RANDOM_BYTES} bytes at a time`);
    }
    new Uint8Array(array.buffer, array.byteOffset).set(fromBase64(ask("random.bytes", array.byteLength)));
    return array;
  },

  randomUUID(): string {
    return ask("random.uuid", null);
  },
};
