import type { ReadableStream, WritableStream } from "web-streams-polyfill";
import { streamClass } from "./streams.ts";
import { TextDecoder, TextEncoder } from "./text.ts";

/** The two ends of a stream that converts each chunk, and at its close whatever it has held back. */
class ConvertingStream<In, Out extends { length: number }> {
  readonly readable: ReadableStream<Out>;
  readonly writable: WritableStream<In>;

  constructor(convert: (chunk: In) => Out, finish: () => Out) {
    const Stream = streamClass("TransformStream");
    const pass = (chunk: Out, to: { enqueue(chunk: Out): void }): void => {
      if (chunk.length > 0) to.enqueue(chunk);
    };
    const stream = new Stream<In, Out>({
      transform: (chunk, controller) => pass(convert(chunk), controller),
      flush: (controller) => pass(finish(), controller),
    });
    this.readable = stream.readable;
    this.writable = stream.writable;
  }
}

/** Turns a stream of bytes into one of text. */
export class TextDecoderStream extends ConvertingStream<ArrayBuffer | ArrayBufferView, string> {
  readonly encoding: string;

  constructor(label?: string, options?: { fatal?: boolean; ignoreBOM?: boolean }) {
    const decoder = new TextDecoder(label, options);
    super(
      (chunk) => decoder.decode(chunk, { stream: true }),
      () => decoder.decode(),
    );
    this.encoding = decoder.encoding;
  }
}

/** Turns a stream of text into one of UTF-8. */
export class TextEncoderStream extends ConvertingStream<string, Uint8Array> {
  readonly encoding = "utf-8";

  constructor() {
    const encoder = new TextEncoder();
    // A chunk may end in the first half of a surrogate pair.
    let held = "";
    const convert = (chunk: string): Uint8Array => {
      const text = `${held}${chunk}`;
      held = /[\uD800-\uDBFF]/.test(text.slice(-1)) ? text.slice(-1) : "";
      return encoder.encode(text.slice(0, text.length - held.length));
    };
    super(convert, () => encoder.encode(held));
  }
}
