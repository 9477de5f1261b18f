import * as z from "zod";
import { PlainError } from "../../base/errors.ts";
import { type Config, MIB } from "../../config/schema.ts";
import { type HostCall, hostCall } from "../../sandbox/host-calls.ts";
import type { Run } from "../../sandbox/run.ts";
import type { ImageOptions } from "../../sdk/image-spec.ts";
import type { ImageProcess } from "./process.ts";
import type { Picture } from "./protocol.ts";

const LARGEST_MIB = 32;
// WebP's own limit.
const LONGEST_SIDE = 16_383;

const side = z.number().min(1).max(LONGEST_SIDE).transform(Math.round).optional();
const options = z.strictObject({
  width: side,
  height: side,
  fit: z.enum(["contain", "scale-down", "cover", "fill"]).optional(),
  format: z.enum(["png", "jpeg", "webp", "gif"]).optional(),
  quality: z.int("must be a whole number from 1 to 100").min(1).max(100).optional(),
});
// With one picture of each module in the queue, modules take turns.
const TRAITS = { isRead: true, bulky: { atOnce: 1 } };

/** `utils.measureImage` and `utils.convertImage`. */
export function imageCalls({ config, images }: { config: Config; images: ImageProcess }): HostCall[] {
  async function work(base64: string, run: Run, options?: ImageOptions): Promise<Picture> {
    if (Buffer.byteLength(base64, "base64") > LARGEST_MIB * MIB)
      throw new PlainError(`A picture's file may be ${LARGEST_MIB} MiB; use a smaller one.`);
    return images.work(run.caller.key, { bytes: Buffer.from(base64, "base64"), options }, run.signal);
  }

  async function convert(base64: string, run: Run, options: ImageOptions) {
    const { bytes = new Uint8Array(), ...info } = await work(base64, run, options);
    const largest = config.limits.upload;
    if (bytes.length > largest)
      throw new PlainError(
        `The result is over ${largest / MIB} MiB (limits.upload); ask for a smaller size, or for JPEG or WebP.`,
      );
    return { ...info, base64: Buffer.from(bytes).toString("base64") };
  }

  return [
    hostCall(
      "images.measure",
      z.object({ base64: z.string() }),
      ({ base64 }, run) => run.steps.fetch("measureImage", () => work(base64, run), "outside"),
      TRAITS,
    ),
    hostCall(
      "images.convert",
      z.object({ base64: z.string(), options }),
      ({ base64, options }, run) => run.steps.fetch("convertImage", () => convert(base64, run, options), "outside"),
      TRAITS,
    ),
  ];
}
