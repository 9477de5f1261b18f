import { type ByteStream, sourceOf, streamOf } from "./streams.ts";
import { exactBuffer, joinBytes, viewOf } from "./support.ts";
import { TextDecoder, TextEncoder } from "./text.ts";

const contents = /* @__PURE__ */ new WeakMap<Blob, Uint8Array>();

/** A blob's own bytes, which must not be changed. */
export function contentOf(blob: Blob): Uint8Array {
  const bytes = contents.get(blob);
  if (!bytes) throw new TypeError("This method needs a Blob");
  return bytes;
}

function partBytes(part: unknown): Uint8Array {
  if (part instanceof Blob) return contentOf(part);
  return viewOf(part)?.slice() ?? new TextEncoder().encode(`${part}`);
}

/** Bytes that do not change, with a media type. */
export class Blob {
  readonly #type: string;

  constructor(parts: Iterable<unknown> = [], options?: { type?: string }) {
    if (typeof parts !== "object") throw new TypeError('A Blob is made of a list of parts, as in new Blob(["text"])');
    const type = `${options?.type ?? ""}`;
    this.#type = /^[ -~]*$/.test(type) ? type.toLowerCase() : "";
    contents.set(this, joinBytes(Array.from(parts, partBytes)));
  }

  get size(): number {
    return contentOf(this).length;
  }

  get type(): string {
    return this.#type;
  }

  slice(start?: number, end?: number, type?: string): Blob {
    return new Blob([contentOf(this).subarray(start, end)], { type });
  }

  async bytes(): Promise<Uint8Array> {
    return contentOf(this).slice();
  }

  async arrayBuffer(): Promise<ArrayBuffer> {
    return exactBuffer(contentOf(this).slice());
  }

  async text(): Promise<string> {
    return new TextDecoder().decode(contentOf(this));
  }

  stream(): ByteStream {
    return streamOf(sourceOf(contentOf(this)));
  }

  get [Symbol.toStringTag](): string {
    return "Blob";
  }
}

/** A blob with a name. */
export class File extends Blob {
  readonly name: string;
  readonly lastModified: number;

  constructor(parts: Iterable<unknown>, name: string, options?: { type?: string; lastModified?: number }) {
    super(parts, options);
    this.name = `${name}`;
    this.lastModified = Number(options?.lastModified ?? Date.now());
  }

  override get [Symbol.toStringTag](): string {
    return "File";
  }
}
