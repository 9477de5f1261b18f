import { PlainError } from "../../base/errors.ts";
import type { ImageOptions } from "../../sdk/image-spec.ts";

export type RasterFormat = NonNullable<ImageOptions["format"]>;

const STARTS: [RasterFormat | "svg", RegExp][] = [
  ["png", /^\x89PNG/],
  ["jpeg", /^\xff\xd8\xff/],
  ["webp", /^RIFF.{4}WEBP/s],
  ["gif", /^GIF8[79]a/],
  ["svg", /^(\xef\xbb\xbf)?\s*</],
];

/** The format is never left to ImageMagick to guess, since it knows hundreds, and some of them are programs. */
export function formatOf(bytes: Uint8Array): RasterFormat | "svg" {
  const start = Buffer.from(bytes.subarray(0, 1024)).toString("latin1");
  const [format] = STARTS.find(([, pattern]) => pattern.test(start)) ?? [];
  if (!format) throw new PlainError("That is no PNG, JPEG, WebP, GIF or SVG picture; give the bytes of such a file.");
  return format;
}
