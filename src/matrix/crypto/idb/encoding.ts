import { deserialize, serialize } from "node:v8";

const STRING = "s";
const CLONE = "v8:";

/** Text that sorts as IndexedDB sorts keys. Undefined for a value that is no key. */
export function encodeKey(key: unknown): string | undefined {
  if (typeof key === "string") return STRING + key;
  if (typeof key === "number" && !Number.isNaN(key)) {
    const bytes = Buffer.alloc(8);
    bytes.writeDoubleBE(key + 0);
    const bits = bytes.readBigUInt64BE();
    return `n${(key < 0 ? BigInt.asUintN(64, ~bits) : bits | (1n << 63n)).toString(16).padStart(16, "0")}`;
  }
  if (!Array.isArray(key)) return undefined;
  const parts = key.map(encodeKey);
  return parts.includes(undefined) ? undefined : `t${parts.join("\u0001")}`;
}

function requireKey(key: unknown): string {
  const encoded = encodeKey(key);
  if (encoded === undefined) throw new DOMException("The value is not a key.", "DataError");
  return encoded;
}

/** The Olm machine uses only strings as primary keys, so no other kind of key ever has to be decoded. */
export function primaryKey(key: unknown): string {
  if (typeof key !== "string") throw new DOMException("A record's key must be a string.", "DataError");
  return STRING + key;
}

export function decodePrimaryKey(encoded: string): string {
  return encoded.slice(STRING.length);
}

/** Uses JSON where possible, since every version of Node can read that, and V8's serialisation otherwise. */
export function encodeValue(value: unknown): string {
  return value !== undefined && fitsJson(value) ? JSON.stringify(value) : CLONE + serialize(value).toString("base64");
}

export function decodeValue(text: string): unknown {
  return text.startsWith(CLONE) ? deserialize(Buffer.from(text.slice(CLONE.length), "base64")) : JSON.parse(text);
}

function fitsJson(value: unknown): boolean {
  if (typeof value !== "object" || value === null) return typeof value !== "bigint";
  if (Array.isArray(value)) return value.every(fitsJson);
  return Object.getPrototypeOf(value) === Object.prototype && Object.values(value).every(fitsJson);
}

/** IDBKeyRange, with its ends encoded. */
export class KeyRange {
  private constructor(
    readonly lower?: { key: string; isOpen: boolean },
    readonly upper?: { key: string; isOpen: boolean },
  ) {}

  /** The range that a query stands for: a range, one key, or with nothing, all. */
  static of(query?: unknown): KeyRange {
    if (query instanceof KeyRange) return query;
    return query === undefined || query === null ? new KeyRange() : KeyRange.bound(query, query);
  }

  static bound(lower: unknown, upper: unknown, lowerOpen = false, upperOpen = false): KeyRange {
    return new KeyRange({ key: requireKey(lower), isOpen: lowerOpen }, { key: requireKey(upper), isOpen: upperOpen });
  }

  static lowerBound(lower: unknown, isOpen = false): KeyRange {
    return new KeyRange({ key: requireKey(lower), isOpen });
  }

  static upperBound(upper: unknown, isOpen = false): KeyRange {
    return new KeyRange(undefined, { key: requireKey(upper), isOpen });
  }
}
