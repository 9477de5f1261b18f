// Encrypts text with a passphrase, as a string that survives being copied and pasted.
import { createCipheriv, createDecipheriv, createHash, randomBytes, scrypt } from "node:crypto";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { PlainError } from "../../base/errors.ts";

// The number is the format's version. It covers the scrypt costs below and the layout: salt, nonce, tag, ciphertext,
// checksum.
const PREFIX = "keymoji-session-1.";
const COSTS = { N: 2 ** 16, r: 8, p: 2, maxmem: 2 ** 27 };
const SALT_END = 16;
const NONCE_END = SALT_END + 12;
const TAG_END = NONCE_END + 16;
const CHECKSUM_BYTES = 4;
const MOST_BYTES = 500 * 2 ** 20;
const SHORTEST_PASSPHRASE = 8;

export const TOO_NEW = "The session was exported by a newer Keymoji; upgrade this one to import it.";

export async function seal(text: string, passphrase: string): Promise<string> {
  if ([...passphrase].length < SHORTEST_PASSPHRASE)
    throw new PlainError(`The passphrase is too short; use at least ${SHORTEST_PASSPHRASE} characters.`);
  const head = randomBytes(NONCE_END);
  const key = await keyOf(passphrase, head.subarray(0, SALT_END));
  const cipher = createCipheriv("aes-256-gcm", key, head.subarray(SALT_END)).setAAD(Buffer.from(PREFIX));
  const hidden = Buffer.concat([cipher.update(deflateRawSync(text)), cipher.final()]);
  const bytes = Buffer.concat([head, cipher.getAuthTag(), hidden]);
  return PREFIX + Buffer.concat([bytes, checksumOf(bytes)]).toString("base64url");
}

export async function unseal(sealed: string, passphrase: string): Promise<string> {
  const bytes = bytesOf(sealed.replace(/\s+/g, ""));
  const key = await keyOf(passphrase, bytes.subarray(0, SALT_END));
  const decipher = createDecipheriv("aes-256-gcm", key, bytes.subarray(SALT_END, NONCE_END));
  decipher.setAAD(Buffer.from(PREFIX)).setAuthTag(bytes.subarray(NONCE_END, TAG_END));
  const packed = decipher.update(bytes.subarray(TAG_END));
  try {
    decipher.final();
  } catch {
    throw new PlainError("The passphrase is wrong; use the one that the session was exported with.");
  }
  return inflateRawSync(packed, { maxOutputLength: MOST_BYTES }).toString();
}

// The checksum is not for security. It tells a damaged string from a wrong passphrase, which the cipher cannot.
function bytesOf(sealed: string): Buffer {
  if (!sealed.startsWith(PREFIX)) {
    throw new PlainError(
      /^keymoji-session-\d+\./.test(sealed)
        ? TOO_NEW
        : `This is not an exported session, which starts with "${PREFIX}"; copy all of it again.`,
    );
  }
  const whole = Buffer.from(sealed.slice(PREFIX.length), "base64url");
  const bytes = whole.subarray(0, -CHECKSUM_BYTES);
  if (bytes.length < TAG_END || !checksumOf(bytes).equals(whole.subarray(-CHECKSUM_BYTES)))
    throw new PlainError("The exported session is cut off or damaged; copy all of it again.");
  return bytes;
}

function checksumOf(bytes: Buffer): Buffer {
  return createHash("sha256").update(bytes).digest().subarray(0, CHECKSUM_BYTES);
}

function keyOf(passphrase: string, salt: Buffer): Promise<Buffer> {
  // The passphrase is normalised, because keyboards differ in how they compose accents.
  return new Promise((resolve, reject) =>
    scrypt(passphrase.normalize("NFKC"), salt, 32, COSTS, (error, key) => (error ? reject(error) : resolve(key))),
  );
}
