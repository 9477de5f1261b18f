// The child process of `ImageProcess`. Each library is loaded by the first picture that needs it.
import { runInNewContext } from "node:vm";
import { messageOf, PlainError } from "../../base/errors.ts";
import { formatOf } from "./formats.ts";
import { isSameSize, layoutOf } from "./geometry.ts";
import { type ImageAnswer, type ImageRequest, LONGEST_MS, MEMORY_MIB, type Picture } from "./protocol.ts";

/** The bot ends work that takes too long. This does so if the bot has been killed meanwhile. */
const bounded = <T>(work: () => T): T => runInNewContext("work()", { work }, { timeout: 2 * LONGEST_MS });

async function pictureFor({ bytes, options }: ImageRequest): Promise<Picture> {
  const format = formatOf(bytes);
  if (format !== "svg") {
    const { convertRaster, measureRaster } = await import("./raster.ts");
    return bounded(() => (options ? convertRaster(bytes, format, options) : measureRaster(bytes, format)));
  }
  const { drawSvg, measureSvg } = await import("./svg.ts");
  const own = bounded(() => measureSvg(bytes));
  if (!options) return own;
  const { scaled, result } = layoutOf(own, options);
  const drawn = bounded(() => drawSvg(bytes, own, scaled));
  if (isSameSize(drawn, result) && (options.format ?? "png") === "png") return drawn;
  const fit = options.fit === "cover" ? "cover" : "fill";
  return pictureFor({ bytes: drawn.bytes, options: { ...options, ...result, fit } });
}

function problemOf(error: unknown): string {
  if (error instanceof PlainError) return error.message;
  // ImageMagick adds the place in its own source.
  const cause =
    messageOf(error)
      .split(/ ?`| @ /)[0]
      ?.slice(0, 200) ?? "";
  if (cause.includes("root node"))
    return 'The SVG cannot be read; it must be one whole <svg xmlns="http://www.w3.org/2000/svg"> element.';
  // Rust's code traps when it gets no more memory.
  return /^unreachable$|memory|ResourcesExhausted|resources exhausted/i.test(cause)
    ? `The picture cannot be handled in ${MEMORY_MIB} MiB of memory; use a smaller or simpler one.`
    : `The picture cannot be read (${cause}); check that it is whole and valid.`;
}

process.on("message", async (request: ImageRequest) => {
  const answer: ImageAnswer = await pictureFor(request).then(
    (picture) => ({ picture }),
    (error: unknown) => ({ problem: problemOf(error) }),
  );
  process.send?.(answer);
});
// The bot has no more use for it, or has been killed.
process.on("disconnect", () => process.exit());
