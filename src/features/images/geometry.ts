import { PlainError } from "../../base/errors.ts";
import type { ImageOptions } from "../../sdk/image-spec.ts";

const MOST_PIXELS_READ = 64_000_000;
const MOST_PIXELS_MADE = 25_000_000;

export interface Size {
  width: number;
  height: number;
}

/** A picture is scaled to `scaled`, and then cut to `result` about its centre. */
export interface Layout {
  scaled: Size;
  result: Size;
}

export const isSameSize = (a: Size, b: Size): boolean => a.width === b.width && a.height === b.height;

export function layoutOf(source: Size, { width, height, fit = "contain" }: ImageOptions): Layout {
  const factors = [width && width / source.width, height && height / source.height].filter((one) => one !== undefined);
  const box = width && height ? { width, height } : undefined;
  const fitting = factors.length === 0 ? 1 : fit === "cover" ? Math.max(...factors) : Math.min(...factors);
  const factor = fit === "scale-down" ? Math.min(fitting, 1) : fitting;
  const scale = (length: number): number => Math.max(1, Math.round(length * factor));
  const scaled = box && fit === "fill" ? box : { width: scale(source.width), height: scale(source.height) };
  requireMakeable(scaled);
  return { scaled, result: box && fit === "cover" ? box : scaled };
}

export function requireReadable({ width, height }: Size): void {
  if (width * height > MOST_PIXELS_READ)
    throw new PlainError(
      `The picture has ${width} × ${height} pixels, and at most ${MOST_PIXELS_READ / 1e6} million can be read; use a smaller one.`,
    );
}

export function requireMakeable({ width, height }: Size): void {
  if (width * height > MOST_PIXELS_MADE)
    throw new PlainError(
      `That needs a picture of ${width} × ${height} pixels, and at most ${MOST_PIXELS_MADE / 1e6} million can be made; give a smaller width or height.`,
    );
}
