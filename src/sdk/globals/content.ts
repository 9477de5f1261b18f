import { Blob, contentOf } from "./blob.ts";
import { FormData } from "./form-data.ts";
import { encodeForm } from "./multipart.ts";
import { URLSearchParams } from "./search-params.ts";
import { type ByteSource, type ByteStream, sourceOf, streamClass, streamOf } from "./streams.ts";
import { joinBytes, viewOf } from "./support.ts";
import { TextEncoder } from "./text.ts";

/** The bytes of a request or a response, which can be read once. They become a stream only when one is asked for. */
export class Content {
  #held: Uint8Array | ByteSource | ByteStream;
  #isTaken = false;

  constructor(
    held: Uint8Array | ByteSource | ByteStream,
    /** The Content-Type that goes with what it was made from. */
    readonly type = "",
  ) {
    this.#held = held;
  }

  /** From anything that may be given as a `body`. */
  static from(body: unknown): Content | null {
    if (body === undefined || body === null) return null;
    if (body instanceof Content) return body;
    if (body instanceof Blob) return new Content(contentOf(body), body.type);
    if (body instanceof FormData) {
      const { bytes, type } = encodeForm(body);
      return new Content(bytes, type);
    }
    if (isStream(body)) return new Content(body);
    if (Symbol.asyncIterator in Object(body))
      return new Content(streamClass("ReadableStream").from(body as AsyncIterable<Uint8Array>));
    const bytes = viewOf(body);
    if (bytes) return new Content(bytes.slice());
    const type = body instanceof URLSearchParams ? "application/x-www-form-urlencoded" : "text/plain";
    return new Content(new TextEncoder().encode(`${body}`), `${type};charset=UTF-8`);
  }

  get isUsed(): boolean {
    // The standard gives no public way to ask whether a stream has been read from.
    return this.#isTaken || (isStream(this.#held) && Reflect.get(this.#held, "_disturbed") === true);
  }

  get stream(): ByteStream {
    const held = this.#held;
    if (isStream(held)) return held;
    const stream = streamOf(held instanceof Uint8Array ? sourceOf(held) : held);
    if (this.#isTaken) stream.getReader();
    this.#held = stream;
    return stream;
  }

  /** Moves the bytes to a new owner. */
  take(): Content {
    this.#requireUnused();
    this.#isTaken = true;
    const taken = new Content(this.#held);
    if (!isStream(this.#held)) this.#held = new Uint8Array();
    return taken;
  }

  clone(): Content {
    this.#requireUnused();
    if (this.#held instanceof Uint8Array) return new Content(this.#held);
    const [mine, other] = this.stream.tee();
    this.#held = mine;
    return new Content(other);
  }

  /** Reads to the end. The result may be shared with a clone or a blob, and so must not be changed. */
  async readAll(): Promise<Uint8Array> {
    const held = this.take().#held;
    if (held instanceof Uint8Array) return held;
    const read = isStream(held) ? partsOf(held) : () => held.read();
    const parts: Uint8Array[] = [];
    for (let part = await read(); part; part = await read()) parts.push(part);
    return joinBytes(parts);
  }

  #requireUnused(): void {
    if (this.isUsed || (isStream(this.#held) && this.#held.locked))
      throw new TypeError("The body has already been read; to read it twice, call clone() first");
  }
}

function isStream(value: unknown): value is ByteStream {
  return typeof (value as Partial<ByteStream>).getReader === "function";
}

function partsOf(stream: ByteStream): ByteSource["read"] {
  const reader = stream.getReader();
  return async () => {
    const { done, value } = await reader.read();
    if (done) return undefined;
    const bytes = typeof value === "string" ? new TextEncoder().encode(value) : viewOf(value);
    if (!bytes) throw new TypeError("The stream of a body must give bytes, such as a Uint8Array");
    return bytes;
  };
}
