import { native } from "../bridge.ts";

/** Calls a host function. Both ways are JSON, the only form in which NUL and lone surrogates cross. */
export function ask<Result>(name: string, argument: unknown): Result {
  return JSON.parse(native(name, JSON.stringify(argument))) as Result;
}

/** Stands in for a `DOMException`, which callers tell apart by its name. */
export function namedError(name: string, message: string): Error {
  return Object.assign(new Error(message), { name });
}

/** The web's conversion of an argument to text: lone surrogates become U+FFFD. */
export function wellFormed(value: unknown): string {
  return `${value}`.toWellFormed();
}

/** A buffer that holds just the view's bytes, copied only when the view is part of a larger one. */
export function exactBuffer(bytes: Uint8Array): ArrayBuffer {
  return (bytes.byteLength === bytes.buffer.byteLength ? bytes.buffer : new Uint8Array(bytes).buffer) as ArrayBuffer;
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
