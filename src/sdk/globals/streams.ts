import type * as Polyfill from "web-streams-polyfill";
import { followPromises } from "../context.ts";

export type ByteStream = Polyfill.ReadableStream<Uint8Array>;

/** One of the polyfill's classes. It is required here, not imported, so that it is set up only when it is first used. */
export function streamClass<Name extends keyof typeof Polyfill>(name: Name): (typeof Polyfill)[Name] {
  // The polyfill keeps the `then` that it finds, which must be the one that carries a handler's context along.
  followPromises();
  return require("web-streams-polyfill")[name];
}

export const ReadableStream = /* @__PURE__ */ streamClass("ReadableStream");
export const ReadableStreamDefaultReader = /* @__PURE__ */ streamClass("ReadableStreamDefaultReader");
export const WritableStream = /* @__PURE__ */ streamClass("WritableStream");
export const TransformStream = /* @__PURE__ */ streamClass("TransformStream");
export const ByteLengthQueuingStrategy = /* @__PURE__ */ streamClass("ByteLengthQueuingStrategy");
export const CountQueuingStrategy = /* @__PURE__ */ streamClass("CountQueuingStrategy");

/** Bytes that come in parts. `read` gives undefined at the end. */
export interface ByteSource {
  read(): Promise<Uint8Array | undefined>;
  cancel(): void;
}

/** A source of one part. */
export function sourceOf(bytes: Uint8Array): ByteSource {
  const parts = bytes.length > 0 ? [bytes] : [];
  return { read: async () => parts.pop()?.slice(), cancel() {} };
}

/** A stream that asks its source for a part only when a reader is waiting. */
export function streamOf(source: ByteSource): ByteStream {
  const Stream = streamClass("ReadableStream");
  let isCancelled = false;
  return new Stream<Uint8Array>(
    {
      async pull(controller) {
        const part = await source.read();
        if (isCancelled) return;
        if (part) controller.enqueue(part);
        else controller.close();
      },
      cancel() {
        isCancelled = true;
        source.cancel();
      },
    },
    { highWaterMark: 0 },
  );
}
