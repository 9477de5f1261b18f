import { fromBase64, toBase64Url } from "./base64.ts";
import { digestOf, type HashName } from "./digest.ts";
import { DOMException } from "./dom-exception.ts";
import { exactBuffer, viewOf } from "./support.ts";

type Algorithm = string | { name: string; hash?: Algorithm };
type Data = ArrayBuffer | ArrayBufferView;
type Jwk = { kty?: string; k?: string; alg?: string; key_ops?: string[]; ext?: boolean };

const secrets = /* @__PURE__ */ new WeakMap<CryptoKey, Uint8Array>();

/** A key for HMAC, as `crypto.subtle.importKey` makes it. */
export class CryptoKey {
  readonly type = "secret";

  constructor(
    readonly algorithm: { name: "HMAC"; hash: { name: HashName }; length: number },
    readonly extractable: boolean,
    readonly usages: string[],
  ) {}

  get [Symbol.toStringTag](): string {
    return "CryptoKey";
  }
}

function unsupported(what: string): DOMException {
  const message = `The sandbox's crypto.subtle lacks ${what}; it has digests and HMAC, with SHA-1, SHA-256, SHA-384 and SHA-512`;
  return new DOMException(message, "NotSupportedError");
}

const nameOf = (algorithm: Algorithm | undefined): string =>
  `${typeof algorithm === "object" ? algorithm.name : algorithm}`.toUpperCase();

function hashOf(algorithm: Algorithm | undefined): HashName {
  const name = nameOf(algorithm);
  if (!/^SHA-(?:1|256|384|512)$/.test(name)) throw unsupported(`the hash ${name}`);
  return name as HashName;
}

function requireHmac(algorithm: Algorithm): void {
  if (nameOf(algorithm) !== "HMAC") throw unsupported(nameOf(algorithm));
}

function bytesOf(data: unknown): Uint8Array {
  const bytes = viewOf(data);
  if (!bytes) throw new TypeError("crypto.subtle takes bytes; turn text into them with new TextEncoder().encode(text)");
  return bytes;
}

function secretOf(key: CryptoKey): Uint8Array {
  const secret = secrets.get(key);
  if (!secret) throw new TypeError("The key must come from crypto.subtle.importKey");
  return secret;
}

function hmac(usage: string, algorithm: Algorithm, key: CryptoKey, data: Data): Uint8Array {
  requireHmac(algorithm);
  const secret = secretOf(key);
  if (!key.usages.includes(usage)) throw new DOMException(`The key's usages lack "${usage}"`, "InvalidAccessError");
  return digestOf(key.algorithm.hash.name, bytesOf(data), secret);
}

/** The part of Web Crypto that checks and makes signatures of webhooks and tokens. The rest fails by name. */
export const subtle = {
  async digest(algorithm: Algorithm, data: Data): Promise<ArrayBuffer> {
    return exactBuffer(digestOf(hashOf(algorithm), bytesOf(data)));
  },

  async importKey(
    format: string,
    data: Data | Jwk,
    algorithm: Algorithm,
    extractable: boolean,
    usages: Iterable<string>,
  ): Promise<CryptoKey> {
    requireHmac(algorithm);
    if (format !== "raw" && format !== "jwk") throw unsupported(`the key format ${format}`);
    const hash = { name: hashOf(typeof algorithm === "object" ? algorithm.hash : undefined) };
    const secret = format === "raw" ? bytesOf(data).slice() : fromBase64((data as Jwk).k ?? "");
    if (secret.length === 0) throw new DOMException("An HMAC key cannot be empty", "DataError");
    const key = new CryptoKey({ name: "HMAC", hash, length: secret.length * 8 }, Boolean(extractable), [...usages]);
    secrets.set(key, secret);
    return key;
  },

  async exportKey(format: string, key: CryptoKey): Promise<ArrayBuffer | Jwk> {
    const secret = secretOf(key);
    if (!key.extractable) throw new DOMException("The key is not extractable", "InvalidAccessError");
    if (format === "raw") return exactBuffer(secret.slice());
    if (format !== "jwk") throw unsupported(`the key format ${format}`);
    const k = toBase64Url(secret);
    return { kty: "oct", k, alg: key.algorithm.hash.name.replace("SHA-", "HS"), key_ops: [...key.usages], ext: true };
  },

  async sign(algorithm: Algorithm, key: CryptoKey, data: Data): Promise<ArrayBuffer> {
    return exactBuffer(hmac("sign", algorithm, key, data));
  },

  async verify(algorithm: Algorithm, key: CryptoKey, signature: Data, data: Data): Promise<boolean> {
    const [right, given] = [hmac("verify", algorithm, key, data), bytesOf(signature)];
    // Every byte is compared, so that the time taken does not tell how much of a guess was right.
    return (
      right.reduce((difference, byte, at) => difference | (byte ^ (given[at] ?? 0)), right.length ^ given.length) === 0
    );
  },

  generateKey: () => Promise.reject(unsupported("generateKey")),
  deriveKey: () => Promise.reject(unsupported("deriveKey")),
  deriveBits: () => Promise.reject(unsupported("deriveBits")),
  encrypt: () => Promise.reject(unsupported("encrypt")),
  decrypt: () => Promise.reject(unsupported("decrypt")),
  wrapKey: () => Promise.reject(unsupported("wrapKey")),
  unwrapKey: () => Promise.reject(unsupported("unwrapKey")),
};
