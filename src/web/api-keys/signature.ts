import { createHmac, timingSafeEqual } from "node:crypto";

export const LARGEST_SKEW_MS = 5 * 60_000;

export const SIGNATURE_HEADERS = {
  timestamp: "X-Keymoji-Timestamp",
  nonce: "X-Keymoji-Nonce",
  signature: "X-Keymoji-Signature",
} as const;

interface Signed {
  method: string;
  /** The path and the query, as they were sent. */
  target: string;
  timestamp: string;
  nonce: string;
  body: Uint8Array;
}

/**
 * Checks a request's HMAC. Only the body, which comes last, can hold a line break, so no two requests sign the same
 * text.
 */
export function isSignedBy(secret: string, { method, target, timestamp, nonce, body }: Signed, hex: string): boolean {
  const wanted = createHmac("sha256", secret).update(`${method}\n${target}\n${timestamp}\n${nonce}\n`).update(body);
  return /^[\da-f]{64}$/i.test(hex) && timingSafeEqual(wanted.digest(), Buffer.from(hex, "hex"));
}
