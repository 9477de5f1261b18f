import { pipeline, Readable, type Transform } from "node:stream";
import { createBrotliDecompress, createGunzip, createInflate, createInflateRaw } from "node:zlib";
import { PlainError } from "../../base/errors.ts";

export type Chunks = AsyncGenerator<Buffer, void>;
type Decompressor = (firstByte: number) => Transform;

const MOST_CODINGS = 3;
const DECOMPRESSORS = new Map<string, Decompressor>([
  ["gzip", () => createGunzip()],
  ["x-gzip", () => createGunzip()],
  ["br", () => createBrotliDecompress()],
  // Some servers leave out the zlib header, whose first byte ends in 8.
  ["deflate", (firstByte) => ((firstByte & 0x0f) === 8 ? createInflate() : createInflateRaw())],
]);

/** How large a body may be, and the key of config.yaml that says so. */
export interface Cap {
  maxBytes: number;
  setting: string;
}

/**
 * A body with its Content-Encoding undone, held to the cap before and after each step. One in a coding that is not known
 * here is passed on as it came.
 */
export function decodeBody(
  raw: AsyncIterable<Buffer>,
  contentEncoding: string,
  host: string,
  cap: Cap,
): { chunks: Chunks; isDecompressed: boolean } {
  const steps = contentEncoding.split(",").map((name) => DECOMPRESSORS.get(name.trim().toLowerCase()));
  let chunks = capped(raw, host, cap);
  if (steps.length > MOST_CODINGS || !steps.every((step) => step !== undefined))
    return { chunks, isDecompressed: false };
  for (const step of steps.reverse()) chunks = capped(decompressed(chunks, step, host), host, cap);
  return { chunks, isDecompressed: true };
}

async function* capped(chunks: AsyncIterable<Buffer>, host: string, { maxBytes, setting }: Cap): Chunks {
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > maxBytes) {
      const mebibytes = Number((maxBytes / 1024 / 1024).toPrecision(4));
      throw new PlainError(`The response from ${host} is larger than ${mebibytes} MiB (${setting}).`);
    }
    if (chunk.length > 0) yield chunk;
  }
}

async function* decompressed(chunks: Chunks, decompressor: Decompressor, host: string): Chunks {
  const first = await chunks.next();
  if (first.done) return;
  let sourceError: unknown;
  async function* whole(head: Buffer): Chunks {
    yield head;
    try {
      for await (const chunk of chunks) yield chunk;
    } catch (error) {
      sourceError = error;
      throw error;
    }
  }
  const source = Readable.from(whole(first.value), { objectMode: false });
  try {
    yield* pipeline(source, decompressor(first.value[0] ?? 0), () => {});
  } catch (error) {
    if (error === sourceError) throw error;
    throw new PlainError(`The response from ${host} is damaged: it could not be decompressed.`);
  }
}
