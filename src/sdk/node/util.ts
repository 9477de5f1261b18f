import { TextDecoder, TextEncoder } from "../globals/text.ts";
import { format, inspect } from "./inspect.ts";

export { format, inspect, TextDecoder, TextEncoder };

type AnyFunction = (this: unknown, ...args: unknown[]) => unknown;

const PROMISIFIED = /* @__PURE__ */ Symbol.for("nodejs.util.promisify.custom");

const tagOf = (value: unknown): string => Object.prototype.toString.call(value).slice("[object ".length, -1);

export const types = {
  isAnyArrayBuffer: (value: unknown): boolean => tagOf(value).endsWith("ArrayBuffer"),
  isArrayBuffer: (value: unknown): boolean => value instanceof ArrayBuffer,
  isArrayBufferView: (value: unknown): boolean => ArrayBuffer.isView(value),
  isDate: (value: unknown): boolean => value instanceof Date,
  isMap: (value: unknown): boolean => value instanceof Map,
  isNativeError: (value: unknown): boolean => value instanceof Error,
  isPromise: (value: unknown): boolean => value instanceof Promise,
  isRegExp: (value: unknown): boolean => value instanceof RegExp,
  isSet: (value: unknown): boolean => value instanceof Set,
  isTypedArray: (value: unknown): boolean => ArrayBuffer.isView(value) && !(value instanceof DataView),
  isUint8Array: (value: unknown): boolean => value instanceof Uint8Array,
};

export const isArray = (value: unknown): boolean => Array.isArray(value);

export function inherits(child: { prototype: object }, parent: { prototype: object }): void {
  Object.defineProperty(child, "super_", { value: parent, writable: true, configurable: true });
  Object.setPrototypeOf(child.prototype, parent.prototype);
}

function promisifyFunction(original: AnyFunction): AnyFunction {
  if (typeof original !== "function") throw new TypeError("promisify takes a function");
  return (
    Reflect.get(original, PROMISIFIED) ??
    function (this: unknown, ...args: unknown[]) {
      return new Promise((resolve, reject) => {
        original.call(this, ...args, (error: unknown, value: unknown) => (error ? reject(error) : resolve(value)));
      });
    }
  );
}

export const promisify = /* @__PURE__ */ Object.assign(promisifyFunction, { custom: PROMISIFIED });

export function callbackify(original: AnyFunction): AnyFunction {
  return function (...args) {
    const callback = args.pop() as AnyFunction;
    Promise.resolve(original.apply(this, args)).then(
      (value) => callback.call(this, null, value),
      (error) => callback.call(this, error || new Error("Promise was rejected with a falsy value")),
    );
  };
}

/** The warning is for a package's developers, not for the bot's owner. */
export const deprecate = <Original>(original: Original): Original => original;

/** As in Node without NODE_DEBUG. */
export const debuglog = (): AnyFunction => Object.assign(() => {}, { enabled: false });

/** `pairs` are those being compared further up, which a cycle leads back to. */
function isSame(a: unknown, b: unknown, pairs: unknown[][]): boolean {
  if (Object.is(a, b)) return true;
  if (typeof a !== "object" || typeof b !== "object" || !a || !b) return false;
  if (Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false;
  if (pairs.some((pair) => pair[0] === a && pair[1] === b)) return true;
  const same = (x: unknown, y: unknown): boolean => isSame(x, y, [...pairs, [a, b]]);
  if (a instanceof Map || a instanceof Set) {
    const unmatched = [...(b as Iterable<unknown>)];
    for (const member of a) {
      const at = unmatched.findIndex((other) => same(member, other));
      if (at < 0) return false;
      unmatched.splice(at, 1);
    }
    if (unmatched.length > 0) return false;
  } else if (!same(hiddenIn(a), hiddenIn(b))) return false;
  const keys = Object.keys(a);
  const isShared = (key: string): boolean => Object.hasOwn(b, key) && same(Reflect.get(a, key), Reflect.get(b, key));
  return keys.length === Object.keys(b).length && keys.every(isShared);
}

/** What an object holds that its keys do not show. */
function hiddenIn(value: object): unknown {
  if (Array.isArray(value)) return value.length;
  if (value instanceof ArrayBuffer) return new Uint8Array(value).join();
  if (/^(?:RegExp|Error|URL)$/.test(tagOf(value))) return String(value);
  return /^(?:Date|Number|String|Boolean|BigInt)$/.test(tagOf(value)) ? value.valueOf() : undefined;
}

export const isDeepStrictEqual = (a: unknown, b: unknown): boolean => isSame(a, b, []);

export default {
  callbackify,
  debuglog,
  deprecate,
  format,
  inherits,
  inspect,
  isArray,
  isDeepStrictEqual,
  promisify,
  TextDecoder,
  TextEncoder,
  types,
};
