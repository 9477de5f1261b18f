import { decodeBytes, encodeBytes } from "../bridge.ts";
import { DOMException } from "./dom-exception.ts";
import { ask, exactBuffer } from "./support.ts";

/** The bytes as padded base64. */
export function toBase64(bytes: Uint8Array): string {
  return encodeBytes(exactBuffer(bytes), "base64");
}

/** The bytes as base64url, which has no padding. */
export function toBase64Url(bytes: Uint8Array): string {
  return toBase64(bytes).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** The bytes that the base64 stands for. It is not checked: `atob` is the strict reader. */
export function fromBase64(text: string): Uint8Array {
  return new Uint8Array(decodeBytes(text, "base64"));
}

/** Decodes base64 to a string with one character for each byte. */
export function atob(data: string): string {
  const text = ask<string | null>("atob", `${data}`);
  if (text === null) throw new DOMException("atob was given text that is not base64", "InvalidCharacterError");
  return text;
}

/** Encodes a string with one character for each byte as base64. */
export function btoa(data: string): string {
  const text = ask<string | null>("btoa", `${data}`);
  if (text === null) throw new DOMException("btoa takes only characters up to U+00FF", "InvalidCharacterError");
  return text;
}
