import { promisify } from "node:util";
import { brotliDecompress, gunzip, inflate, inflateRaw } from "node:zlib";
import { codeOf, PlainError } from "../../base/errors.ts";

type Decompress = (bytes: Buffer, options: { maxOutputLength: number }) => Promise<Buffer>;

const MOST_CODINGS = 3;
const DECOMPRESSORS = new Map<string, Decompress>([
  ["gzip", promisify(gunzip)],
  ["x-gzip", promisify(gunzip)],
  ["br", promisify(brotliDecompress)],
  // Some servers leave out the zlib header, whose first byte ends in 8.
  ["deflate", (bytes, options) => promisify(((bytes[0] ?? 0) & 0x0f) === 8 ? inflate : inflateRaw)(bytes, options)],
]);

/** How large a body may be, and the key of config.yaml that says so. */
export interface Cap {
  maxBytes: number;
  setting: string;
}

function tooLarge(host: string, { maxBytes, setting }: Cap): PlainError {
  const mebibytes = Number((maxBytes / 1024 / 1024).toPrecision(4));
  return new PlainError(`The response from ${host} is larger than ${mebibytes} MiB (${setting}).`);
}

/** Reads a body to its end, or only as far as the cap. */
export async function readCapped(stream: AsyncIterable<Buffer>, host: string, cap: Cap): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    size += chunk.length;
    if (size > cap.maxBytes) throw tooLarge(host, cap);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Undoes a Content-Encoding, within the same cap. Undefined when the body is to be passed on as it came. */
export async function decompress(
  body: Buffer,
  contentEncoding: string,
  host: string,
  cap: Cap,
): Promise<Buffer | undefined> {
  const steps = contentEncoding.split(",").map((name) => DECOMPRESSORS.get(name.trim().toLowerCase()));
  if (body.length === 0 || steps.length > MOST_CODINGS || !steps.every((step) => step !== undefined)) return undefined;
  try {
    let bytes = body;
    for (const step of steps.reverse()) bytes = await step(bytes, { maxOutputLength: cap.maxBytes });
    return bytes;
  } catch (error) {
    if (codeOf(error) === "ERR_BUFFER_TOO_LARGE") throw tooLarge(host, cap);
    throw new PlainError(`The response from ${host} is damaged: it could not be decompressed.`);
  }
}
