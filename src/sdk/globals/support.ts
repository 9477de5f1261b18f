import { native } from "../bridge.ts";

/** Calls a host function. Both ways are JSON, the only form in which NUL and lone surrogates cross. */
export function ask<Result>(name: string, argument: unknown): Result {
  return JSON.parse(native(name, JSON.stringify(argument))) as Result;
}

/** The web's conversion of an argument to text: lone surrogates become U+FFFD. */
export function wellFormed(value: unknown): string {
  return `${value}`.toWellFormed();
}

/** The bytes of a buffer or a view, not copied. Undefined for anything else. */
export function viewOf(input: unknown): Uint8Array | undefined {
  if (ArrayBuffer.isView(input)) return new Uint8Array(input.buffer, input.byteOffset, input.byteLength);
  return input instanceof ArrayBuffer ? new Uint8Array(input) : undefined;
}

/** A buffer that holds just the view's bytes, copied only when the view is part of a larger one. */
export function exactBuffer(bytes: Uint8Array): ArrayBuffer {
  return (bytes.byteLength === bytes.buffer.byteLength ? bytes.buffer : new Uint8Array(bytes).buffer) as ArrayBuffer;
}

export function toHex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** The bytes of all the parts, in order. */
export function joinBytes(parts: Uint8Array[]): Uint8Array {
  if (parts.length === 1 && parts[0]) return parts[0];
  const joined = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    joined.set(part, offset);
    offset += part.length;
  }
  return joined;
}
