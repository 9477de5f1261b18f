// The web globals that QuickJS lacks. esbuild injects this file into every module, so nothing in this folder may do
// anything when it is loaded: a module carries only the globals that it names. What is exported here by name
// is also put on `globalThis`, by loader/global-object.ts.
export { AbortController, AbortSignal } from "./abort.ts";
export { atob, btoa } from "./base64.ts";
export { Blob, File } from "./blob.ts";
export { Buffer } from "./buffer.ts";
export { structuredClone } from "./clone.ts";
export { crypto } from "./crypto.ts";
export { DOMException } from "./dom-exception.ts";
export { CustomEvent, Event, EventTarget } from "./events.ts";
export { fetch } from "./fetch.ts";
export { FormData } from "./form-data.ts";
export { Headers } from "./headers.ts";
export { intlNamespace as Intl } from "./intl.ts";
export { performance } from "./performance.ts";
export { Request } from "./request.ts";
export { Response } from "./response.ts";
export { URLSearchParams } from "./search-params.ts";
export { self } from "./self.ts";
export {
  ByteLengthQueuingStrategy,
  CountQueuingStrategy,
  ReadableStream,
  ReadableStreamDefaultReader,
  TransformStream,
  WritableStream,
} from "./streams.ts";
export { CryptoKey } from "./subtle.ts";
export { TextDecoder, TextEncoder } from "./text.ts";
export { TextDecoderStream, TextEncoderStream } from "./text-streams.ts";
export { URL } from "./url.ts";
