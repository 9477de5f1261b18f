import type { ImageInfo, ImageOptions } from "../../sdk/image-spec.ts";

/** For one picture, from when its turn comes. */
export const LONGEST_MS = 30_000;
/** For each of the two WebAssembly libraries. */
export const MEMORY_MIB = 512;

/** Without `options`, the picture is only measured. */
export interface ImageRequest {
  bytes: Uint8Array;
  options?: ImageOptions | undefined;
}

export interface Picture extends ImageInfo {
  bytes?: Uint8Array;
}

export type ImageAnswer = { picture: Picture } | { problem: string };
