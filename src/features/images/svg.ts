// This build of resvg has no files and no network. It leaves a picture that an SVG links to for its caller to fetch.
import { readFileSync } from "node:fs";
import { initWasm, Resvg, type ResvgRenderOptions } from "@resvg/resvg-wasm";
import { requireMakeable, type Size } from "./geometry.ts";
import type { Picture } from "./protocol.ts";

const FACES = [
  "Sans",
  "Sans-Bold",
  "Sans-Oblique",
  "Sans-BoldOblique",
  "SansMono",
  "SansMono-Bold",
  "Serif",
  "Serif-Bold",
];

const packaged = (path: string): Buffer => readFileSync(new URL(import.meta.resolve(path)));

await initWasm(packaged("@resvg/resvg-wasm/index_bg.wasm"));

const font = {
  fontBuffers: FACES.map((face) => packaged(`dejavu-fonts-ttf/ttf/DejaVu${face}.ttf`)),
  defaultFontSize: 16,
  defaultFontFamily: "DejaVu Sans",
};
const MARKUP = /<style.*?<\/style>|<[^<>]*>/gs;
const FAMILIES = /font-family\s*(=\s*("[^"]*"|'[^']*')|:[^;}>]*)/g;

/** This build of resvg takes every generic family to mean the default font, so the two others are named for it. */
function withFamiliesNamed(bytes: Uint8Array): Buffer {
  const name = (families: string): string =>
    families.replace(/\bmonospace\b/, "DejaVu Sans Mono").replace(/(?<![\w-])serif\b/, "DejaVu Serif");
  const text = Buffer.from(bytes).toString("latin1");
  return Buffer.from(
    text.replace(MARKUP, (markup) => markup.replace(FAMILIES, name)),
    "latin1",
  );
}

function using<T>(bytes: Uint8Array, options: ResvgRenderOptions, work: (svg: InstanceType<typeof Resvg>) => T): T {
  const svg = new Resvg(withFamiliesNamed(bytes), options);
  const result = work(svg);
  // Not in a `finally`: after a trap this would throw too, and hide the cause. A failure ends the process anyway.
  svg.free();
  return result;
}

export function measureSvg(bytes: Uint8Array): Picture {
  return using(bytes, { font }, ({ width, height }) => ({
    mimeType: "image/svg+xml",
    width: Math.max(1, Math.round(width)),
    height: Math.max(1, Math.round(height)),
  }));
}

/** Draws a PNG in the SVG's own proportions, which is large enough to cover `wanted`. */
export function drawSvg(bytes: Uint8Array, own: Size, wanted: Size): Picture & { bytes: Uint8Array } {
  const zoom = Math.max(wanted.width / own.width, wanted.height / own.height);
  requireMakeable({ width: Math.round(own.width * zoom), height: Math.round(own.height * zoom) });
  return using(bytes, { font, fitTo: { mode: "zoom", value: zoom } }, (svg) => {
    const drawn = svg.render();
    const picture = { mimeType: "image/png", width: drawn.width, height: drawn.height, bytes: drawn.asPng() };
    drawn.free();
    return picture;
  });
}
