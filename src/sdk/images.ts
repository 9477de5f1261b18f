import { bodyToBase64 } from "./answer.ts";
import { fromBase64 } from "./globals/base64.ts";
import { call } from "./host.ts";
import type { ImageInfo, ImageOptions } from "./image-spec.ts";

/** A picture that `utils.convertImage` made. It can be sent as `media`. */
export interface Image extends ImageInfo {
  data: Uint8Array;
}

/** A PNG, JPEG, WebP, GIF or SVG file, or the text of an SVG. */
type Source = Uint8Array | ArrayBuffer | string;

/** The type of a picture, and its size as it is shown, which a photo's EXIF orientation may have turned. */
export async function measureImage(source: Source): Promise<ImageInfo> {
  return call("images.measure", { base64: encode(source) });
}

/** Resizes a picture, changes its format, or draws an SVG. The result is upright, and has no EXIF data. */
export async function convertImage(source: Source, options: ImageOptions = {}): Promise<Image> {
  const { base64, ...info } = await call("images.convert", { base64: encode(source), options });
  return { data: fromBase64(base64), ...info };
}

function encode(source: Source): string {
  if (typeof source === "string" || source instanceof Uint8Array || source instanceof ArrayBuffer)
    return bodyToBase64(source);
  throw new TypeError("A picture is given as its bytes, in a Uint8Array or an ArrayBuffer, or as the text of an SVG");
}
