import { readFileSync } from "node:fs";
import {
  AlphaAction,
  ColorProfile,
  ColorSpace,
  Gravity,
  type IMagickImage,
  initializeImageMagick,
  MagickColors,
  MagickFormat,
  MagickGeometry,
  MagickImage,
  MagickImageCollection,
  MagickReadSettings,
  ResourceLimits,
} from "@imagemagick/magick-wasm";
import type { ImageOptions } from "../../sdk/image-spec.ts";
import type { RasterFormat } from "./formats.ts";
import { isSameSize, layoutOf, requireReadable, type Size } from "./geometry.ts";
import type { Picture } from "./protocol.ts";

const FORMATS = { png: MagickFormat.Png, jpeg: MagickFormat.Jpeg, webp: MagickFormat.WebP, gif: MagickFormat.Gif };
const DEFAULT_QUALITY = 85;
// EXIF's orientations from this one on are a quarter turn.
const FIRST_TURNED = 5;

await initializeImageMagick(readFileSync(new URL(import.meta.resolve("@imagemagick/magick-wasm/magick.wasm"))));
// Its "disk" is memory outside WebAssembly's, which no cap would count.
ResourceLimits.disk = 0n;

const firstFrame = (format: RasterFormat): MagickReadSettings =>
  new MagickReadSettings({ format: FORMATS[format], frameIndex: 0, frameCount: 1 });

const turned = ({ width, height }: Size, image: IMagickImage): Size =>
  image.orientation >= FIRST_TURNED ? { width: height, height: width } : { width, height };

/** An animation's first frame may cover only a part of it. */
function canvasOf({ width, height, page }: IMagickImage, format: RasterFormat): Size {
  return format === "gif" || format === "webp"
    ? { width: Math.max(width, page.width), height: Math.max(height, page.height) }
    : { width, height };
}

/** Reads no pixels. */
export function measureRaster(bytes: Uint8Array, format: RasterFormat): Picture {
  const image = MagickImage.create();
  try {
    image.ping(bytes, firstFrame(format));
    return { mimeType: `image/${format}`, ...turned(canvasOf(image, format), image) };
  } finally {
    image.dispose();
  }
}

export function convertRaster(bytes: Uint8Array, from: RasterFormat, options: ImageOptions): Picture {
  requireReadable(measureRaster(bytes, from));
  const frames = MagickImageCollection.create();
  try {
    frames.read(bytes, firstFrame(from));
    if (frames[0] && !isSameSize(frames[0], canvasOf(frames[0], from))) frames.coalesce();
    const [image] = frames;
    if (!image) throw new Error("it has no frame");
    reshape(image, options);
    return encode(image, options.format ?? from, options.quality);
  } finally {
    frames.dispose();
  }
}

function reshape(image: IMagickImage, options: ImageOptions): void {
  const { scaled, result } = layoutOf(turned(image, image), options);
  // Scaling comes before turning, which copies the picture.
  const stored = turned(scaled, image);
  if (!isSameSize(stored, image)) {
    const exactly = new MagickGeometry(stored.width, stored.height);
    exactly.ignoreAspectRatio = true;
    image.resize(exactly);
  }
  image.autoOrient();
  image.resetPage();
  if (!isSameSize(scaled, result)) image.crop(result.width, result.height, Gravity.Center);
  image.resetPage();
}

function encode(image: IMagickImage, format: RasterFormat, quality = DEFAULT_QUALITY): Picture {
  // The colour profile says what the numbers mean, so it stays. All else goes, a photo's place above all.
  const profile = image.colorSpace === ColorSpace.CMYK ? undefined : image.getColorProfile()?.data;
  if (image.colorSpace === ColorSpace.CMYK) image.colorSpace = ColorSpace.sRGB;
  image.strip();
  if (profile) image.setProfile(new ColorProfile(profile));
  // A replayed handler must get the same bytes.
  image.settings.setDefine("png:exclude-chunk", "date,time");
  if (format === "jpeg") {
    image.backgroundColor = MagickColors.White;
    image.alpha(AlphaAction.Remove);
  }
  if (format === "jpeg" || format === "webp") image.quality = quality;
  const { width, height } = image;
  return { mimeType: `image/${format}`, width, height, bytes: image.write(FORMATS[format], (made) => made.slice()) };
}
