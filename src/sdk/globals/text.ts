import { decodeBytes, encodeBytes } from "../bridge.ts";
import { ask, exactBuffer, joinBytes, viewOf } from "./support.ts";

// Text crosses to the host as JSON, up to six times its size, so it goes in pieces that a module's memory can spare.
const PIECE = 262_144;

function isHighSurrogate(unit: number): boolean {
  return unit >= 0xd800 && unit <= 0xdbff;
}

/** Encodes text as UTF-8. */
export class TextEncoder {
  get encoding(): string {
    return "utf-8";
  }

  encode(input = ""): Uint8Array {
    const text = `${input}`;
    const parts: Uint8Array[] = [];
    for (let start = 0, end = 0; start < text.length; start = end) {
      end = start + PIECE;
      if (isHighSurrogate(text.charCodeAt(end - 1))) end--;
      parts.push(new Uint8Array(decodeBytes(JSON.stringify(text.slice(start, end)), "json")));
    }
    return joinBytes(parts);
  }

  encodeInto(source: string, destination: Uint8Array): { read: number; written: number } {
    // Every character takes a byte or more, so no more than this can fit; the extra one completes a surrogate pair.
    const bytes = this.encode(`${source}`.slice(0, destination.length + 1));
    let written = Math.min(bytes.length, destination.length);
    while (((bytes[written] ?? 0) & 0xc0) === 0x80) written--;
    const fitting = bytes.subarray(0, written);
    destination.set(fitting);
    return { read: new TextDecoder("utf-8", { ignoreBOM: true }).decode(fitting).length, written };
  }
}

/** How many of the bytes can be decoded without seeing those that follow, and leave no state behind. */
function settledLength(bytes: Uint8Array, encoding: string): number {
  const { length } = bytes;
  if (encoding === "utf-8") {
    for (let back = 1; back <= 3; back++) {
      const byte = bytes[length - back] ?? 0;
      if (byte < 0x80) break;
      if (byte >= 0xc0) return back < (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) ? length - back : length;
    }
    return length;
  }
  if (encoding.startsWith("utf-16")) {
    const even = length - (length % 2);
    return isHighSurrogate((bytes[even - (encoding === "utf-16le" ? 1 : 2)] ?? 0) << 8) ? even - 2 : even;
  }
  // Its escape sequences set a mode that lasts for any distance.
  if (encoding === "iso-2022-jp") return 0;
  // In these, a byte below "0" is never part of a longer character.
  if (/^(gb|big5|euc-|shift_jis)/.test(encoding)) return bytes.findLastIndex((byte) => byte < 0x30) + 1;
  return length;
}

function bytesOf(input: ArrayBuffer | ArrayBufferView): Uint8Array {
  const bytes = viewOf(input);
  if (bytes) return bytes;
  throw new TypeError("TextDecoder decodes an ArrayBuffer or a view of one, such as a Uint8Array");
}

/** Decodes bytes in any encoding that the host knows. */
export class TextDecoder {
  readonly encoding: string;
  readonly fatal: boolean;
  readonly ignoreBOM: boolean;
  #pending: Uint8Array | undefined;
  #started = false;

  constructor(label = "utf-8", options?: { fatal?: boolean; ignoreBOM?: boolean }) {
    const encoding = ask<string | null>("encoding.name", `${label}`);
    if (encoding === null) throw new RangeError(`The "${label}" encoding is not supported`);
    this.encoding = encoding;
    this.fatal = Boolean(options?.fatal);
    this.ignoreBOM = Boolean(options?.ignoreBOM);
  }

  decode(input: ArrayBuffer | ArrayBufferView = new Uint8Array(), options?: { stream?: boolean }): string {
    const bytes = this.#pending ? joinBytes([this.#pending, bytesOf(input)]) : bytesOf(input);
    const end = options?.stream ? settledLength(bytes, this.encoding) : bytes.length;
    const atStart = !this.#started;
    this.#pending = end < bytes.length ? bytes.slice(end) : undefined;
    this.#started = Boolean(options?.stream) && (this.#started || end > 0);

    let text = "";
    for (let rest = bytes.subarray(0, end); rest.length > 0; ) {
      const size = (rest.length > PIECE && settledLength(rest.subarray(0, PIECE), this.encoding)) || rest.length;
      const piece = this.#decodeWhole(rest.subarray(0, size));
      const marked = atStart && rest.length === end && this.encoding.startsWith("utf-") && piece[0] === "\uFEFF";
      text += marked && !this.ignoreBOM ? piece.slice(1) : piece;
      rest = rest.subarray(size);
    }
    return text;
  }

  #decodeWhole(bytes: Uint8Array): string {
    const form = `${this.fatal ? "json-fatal" : "json"}:${this.encoding}`;
    const text = JSON.parse(encodeBytes(exactBuffer(bytes), form)) as string | null;
    if (text === null) throw new TypeError(`The data is not valid ${this.encoding}`);
    return text;
  }
}
