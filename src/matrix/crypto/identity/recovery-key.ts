import bs58 from "bs58";

export const KEY_BYTES = 32;

const HEADER = Buffer.from([0x8b, 0x01]);
// Decoding takes quadratic time, and a key has 48 characters.
const LONGEST = 64;

const parityOf = (bytes: Uint8Array): number => bytes.reduce((parity, byte) => parity ^ byte, 0);

/** A key as Matrix clients show it: header, key and parity in base58, in groups of four. */
export function encodeRecoveryKey(key: Uint8Array): string {
  const bytes = Buffer.concat([HEADER, key]);
  return bs58.encode([...bytes, parityOf(bytes)]).replace(/.{4}(?!$)/g, "$& ");
}

/** Undefined when the text is no recovery key, or has a typing mistake that its parity reveals. */
export function decodeRecoveryKey(text: string): Buffer | undefined {
  const compact = text.replace(/\s/g, "");
  const bytes = compact.length <= LONGEST ? bs58.decodeUnsafe(compact) : undefined;
  if (bytes?.length !== HEADER.length + KEY_BYTES + 1 || parityOf(bytes) !== 0) return undefined;
  return HEADER.equals(bytes.subarray(0, HEADER.length)) ? Buffer.from(bytes.subarray(HEADER.length, -1)) : undefined;
}
