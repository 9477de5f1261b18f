// What a module asks of a picture, and what the host tells of one.

export interface ImageInfo {
  mimeType: string;
  width: number;
  height: number;
}

export interface ImageOptions {
  /** In pixels. With only one of `width` and `height`, the other follows the picture's proportions. */
  width?: number | undefined;
  height?: number | undefined;
  /** As in CSS. The default is `contain`: the largest size within the two that keeps the proportions. */
  fit?: "contain" | "scale-down" | "cover" | "fill" | undefined;
  /** The default is the picture's own, and PNG for an SVG. */
  format?: "png" | "jpeg" | "webp" | "gif" | undefined;
  /** For JPEG and WebP, from 1 to 100. The default is 85. */
  quality?: number | undefined;
}
