import { Blob } from "./blob.ts";
import { decodeDeclared } from "./charset.ts";
import type { Content } from "./content.ts";
import type { FormData } from "./form-data.ts";
import type { Headers } from "./headers.ts";
import { decodeForm } from "./multipart.ts";
import type { ByteStream } from "./streams.ts";
import { exactBuffer } from "./support.ts";

const contents = /* @__PURE__ */ new WeakMap<Body, Content>();

/** What a request or a response holds, if it has a body. */
export function contentIn(body: Body): Content | undefined {
  return contents.get(body);
}

async function readAll(body: Body): Promise<Uint8Array> {
  return contentIn(body)?.readAll() ?? new Uint8Array();
}

/** What `Request` and `Response` share: headers, and the ways to read a body. */
export class Body {
  readonly #headers: Headers;

  constructor(content: Content | null | undefined, headers: Headers) {
    this.#headers = headers;
    if (content) contents.set(this, content);
    if (content?.type && !headers.has("content-type")) headers.set("content-type", content.type);
  }

  get headers(): Headers {
    return this.#headers;
  }

  get body(): ByteStream | null {
    return contentIn(this)?.stream ?? null;
  }

  get bodyUsed(): boolean {
    return contentIn(this)?.isUsed ?? false;
  }

  async bytes(): Promise<Uint8Array> {
    return (await readAll(this)).slice();
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    return exactBuffer((await readAll(this)).slice());
  }

  async blob(): Promise<Blob> {
    return new Blob([await readAll(this)], { type: this.#type });
  }

  /** Unlike a browser's, which reads everything as UTF-8, this goes by the declared charset. */
  async text(): Promise<string> {
    return decodeDeclared(await readAll(this), this.#type);
  }

  async json(): Promise<unknown> {
    return JSON.parse(await this.text());
  }

  async formData(): Promise<FormData> {
    return decodeForm(await readAll(this), this.#type);
  }

  get #type(): string {
    return this.#headers.get("content-type") ?? "";
  }
}
