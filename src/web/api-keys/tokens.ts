import { createHash, randomBytes } from "node:crypto";

/** 256 random bits, safe in an address and a header. */
export function newSecret(): string {
  return randomBytes(32).toString("base64url");
}

/**
 * A random secret cannot be guessed, so a fast hash is enough. The timing of a look-up by hash reveals nothing about
 * the secret.
 */
export function hashOf(secret: string): string {
  return createHash("sha256").update(secret).digest("hex");
}
