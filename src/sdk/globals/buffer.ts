import { fromBase64, toBase64, toBase64Url } from "./base64.ts";
import { exactBuffer } from "./support.ts";
import { TextDecoder, TextEncoder } from "./text.ts";

type NodeBuffer = typeof globalThis.Buffer;

const isUtf8 = (encoding: unknown): boolean => /^(?:utf-?8|undefined)$/i.test(`${encoding}`);
const isBase64 = (encoding: unknown): boolean => /^base64(?:url)?$/i.test(`${encoding}`);

/** The `buffer` package. It lacks base64url, and its loops over text are slow in QuickJS, so the host converts text. */
function loadBuffer(): NodeBuffer {
  const Loaded: NodeBuffer = require("buffer/").Buffer;
  const { from, isEncoding } = Loaded;
  const slowly = Loaded.prototype.toString;
  Loaded.isEncoding = (encoding): encoding is BufferEncoding => isBase64(encoding) || isEncoding(encoding);
  Loaded.from = ((...args: [unknown, unknown?]) => {
    const [value, encoding] = args;
    if (typeof value === "string" && isUtf8(encoding)) return from(exactBuffer(new TextEncoder().encode(value)));
    if (typeof value === "string" && isBase64(encoding)) return from(exactBuffer(fromBase64(value)));
    return Reflect.apply(from, Loaded, args);
  }) as NodeBuffer["from"];
  Loaded.prototype.toString = function (this: Uint8Array, encoding?: string, start = 0, end = this.length): string {
    if (!isUtf8(encoding) && !isBase64(encoding)) return slowly.call(this, encoding, start, end);
    const bytes = new Uint8Array(this.buffer, this.byteOffset, this.length).subarray(
      Math.max(0, start),
      Math.max(0, end),
    );
    if (isUtf8(encoding)) return new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
    return /url/i.test(`${encoding}`) ? toBase64Url(bytes) : toBase64(bytes);
  };
  return Loaded;
}

/** Node's class of bytes, which many packages expect also in a browser. */
export const Buffer = /* @__PURE__ */ loadBuffer();
