import { DOMException } from "./dom-exception.ts";

type Copies = Map<object, object>;
type ViewConstructor = new (buffer: ArrayBufferLike, offset: number, length: number) => object;

/** A deep copy that keeps cycles, shared references and the built-in types, but not an object's class. */
export function structuredClone<Value>(value: Value, options?: { transfer?: ArrayBuffer[] }): Value {
  const result = clone(value, new Map());
  for (const buffer of options?.transfer ?? []) (buffer as ArrayBuffer & { transfer(): ArrayBuffer }).transfer();
  return result as Value;
}

function clone(value: unknown, copies: Copies): unknown {
  if (typeof value === "function" || typeof value === "symbol") throw uncloneable(typeof value);
  if (typeof value !== "object" || value === null) return value;
  const known = copies.get(value);
  if (known) return known;
  const copy = shell(value, copies);
  copies.set(value, copy);
  fill(copy, value, copies);
  return copy;
}

/** The copy without its members, which may lead back to it. */
function shell(value: object, copies: Copies): object {
  if (Array.isArray(value)) return new Array(value.length);
  if (value instanceof Map) return new Map();
  if (value instanceof Set) return new Set();
  if (value instanceof Date) return new Date(value.getTime());
  if (value instanceof RegExp) return new RegExp(value.source, value.flags);
  if (value instanceof ArrayBuffer) return value.slice(0);
  if (value instanceof Error) {
    const kinds = [EvalError, RangeError, ReferenceError, SyntaxError, TypeError, URIError];
    const Kind = kinds.find((kind) => kind.name === value.name) ?? Error;
    return Object.defineProperty(new Kind(value.message), "stack", hidden(value.stack));
  }
  if (ArrayBuffer.isView(value)) {
    const View = Reflect.get(globalThis, Reflect.get(value, Symbol.toStringTag)) as ViewConstructor;
    const length = "length" in value ? Number(value.length) : value.byteLength;
    return new View(clone(value.buffer, copies) as ArrayBuffer, value.byteOffset, length);
  }
  if ([Boolean, Number, String, BigInt].some((Box) => value instanceof Box)) return Object(value.valueOf());
  const tag = Object.prototype.toString.call(value).slice("[object ".length, -1);
  if (/^(Promise|Symbol|Weak(Map|Set|Ref)|(Async)?Generator|.* Iterator)$/.test(tag)) throw uncloneable(tag);
  return {};
}

function fill(copy: object, value: object, copies: Copies): void {
  if (value instanceof Map && copy instanceof Map) {
    for (const [key, member] of [...value]) copy.set(clone(key, copies), clone(member, copies));
  } else if (value instanceof Set && copy instanceof Set) {
    for (const member of [...value]) copy.add(clone(member, copies));
  } else if (value instanceof Error) {
    if (Object.hasOwn(value, "cause")) Object.defineProperty(copy, "cause", hidden(clone(value.cause, copies)));
  } else if (Array.isArray(copy) || Object.getPrototypeOf(copy) === Object.prototype) {
    // Defined rather than assigned, so that a key named "__proto__" stays a key.
    for (const [key, member] of Object.entries(value)) {
      Object.defineProperty(copy, key, { ...hidden(clone(member, copies)), enumerable: true });
    }
  }
}

function hidden(value: unknown): PropertyDescriptor {
  return { value, writable: true, configurable: true };
}

function uncloneable(kind: string): Error {
  return new DOMException(`structuredClone cannot copy a ${kind}`, "DataCloneError");
}
