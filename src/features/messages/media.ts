import * as z from "zod";
import { PlainError } from "../../base/errors.ts";
import { MIB } from "../../config/schema.ts";
import type { Content, Homeserver, Upload } from "../../matrix/homeserver.ts";
import { withRetries } from "../../matrix/retry.ts";
import type { Run } from "../../sandbox/run.ts";
import type { ModuleNetwork } from "../net/calls.ts";

export const mxcUrl = z.string().regex(/^mxc:\/\/[^\s/]{1,255}\/[\w-]{1,255}$/, "must be an mxc:// address");
const measure = z
  .number()
  .min(0)
  .max(2 ** 40)
  .transform(Math.round)
  .optional();

const short = z.string().max(200);
const encryptedFile = z
  .object({
    url: mxcUrl,
    key: z.object({ kty: short, key_ops: z.array(short).max(10), alg: short, k: short, ext: z.boolean() }),
    iv: short,
    hashes: z.record(short, short),
    v: short,
  })
  .refine((file) => JSON.stringify(file).length <= 2000, "is too long for the description of a file");

export const mediaSchema = z
  .strictObject({
    type: z.enum(["image", "video", "audio", "file", "sticker"]).optional(),
    base64: z.string().optional(),
    url: z.union([mxcUrl, z.url({ protocol: /^https?$/ })], "must be an mxc:// or web address").optional(),
    file: encryptedFile.optional(),
    name: z.string().min(1).max(255).optional(),
    mimeType: z
      .string()
      .regex(/^[\w.+-]{1,100}\/[\w.+-]{1,100}(;[ \w=.-]{1,100})?$/, 'must be a type such as "image/png"')
      .optional(),
    width: measure,
    height: measure,
    durationMs: measure,
  })
  .refine(
    ({ base64, url, file }) => [base64, url, file].filter((source) => source !== undefined).length === 1,
    "needs either data or url, or else file",
  );

export type MediaRequest = z.output<typeof mediaSchema>;

/** Turns what a module gave as media into the content keys of a message, uploading the file where that is needed. */
export class MediaUploader {
  constructor(
    private readonly homeserver: Homeserver,
    private readonly network: ModuleNetwork,
    private readonly largest: number,
  ) {}

  async prepare(media: MediaRequest, roomId: string | undefined, run: Run): Promise<Content> {
    const uploaded = media.file ? { file: media.file } : media.url?.startsWith("mxc:") && { url: media.url };
    if (uploaded) return describe({ mimeType: await typeByName(media.name), ...media }, uploaded);
    return this.#upload(await this.#read(media, run), media, roomId, run.signal);
  }

  /** As `prepare`, for a file that comes from no module. */
  async prepareFile(
    bytes: Uint8Array,
    name: string | undefined,
    roomId: string,
    signal: AbortSignal,
  ): Promise<Content> {
    return this.#upload(await identified(bytes, name), {}, roomId, signal);
  }

  async #upload(file: Upload, media: MediaRequest, roomId: string | undefined, signal: AbortSignal): Promise<Content> {
    if (file.bytes.length > this.largest)
      throw new PlainError(`A file may be ${this.largest / MIB} MiB (limits.upload).`);
    const source = await withRetries(() => this.homeserver.upload(roomId, file), signal);
    const { name, mimeType } = file;
    return describe({ ...(await dimensionsOf(file)), ...media, name, mimeType }, source, file.bytes.length);
  }

  async #read({ url, base64 = "", name, mimeType }: MediaRequest, run: Run): Promise<Upload> {
    const response =
      url === undefined ? undefined : await this.network.request({ url, method: "GET", headers: {} }, run);
    if (response && response.status >= 300)
      throw new PlainError(`The media's address answered with status ${response.status}.`);
    const bytes = response?.body ?? Buffer.from(base64, "base64");
    const given = name ?? (url && new URL(url).pathname.split("/").at(-1)?.slice(0, 255));
    return identified(bytes, given, mimeType);
  }
}

/** Gives a file the name and the type that it lacks, from what it has. */
async function identified(bytes: Uint8Array, name: string | undefined, mimeType?: string): Promise<Upload> {
  const { filetypeinfo } = await import("magic-bytes.js");
  const [sniffed] = filetypeinfo(bytes.subarray(0, 4096));
  return {
    bytes,
    name: name || `file${sniffed?.extension ? `.${sniffed.extension}` : ""}`,
    mimeType: mimeType ?? (await typeByName(name)) ?? sniffed?.mime ?? "application/octet-stream",
  };
}

async function typeByName(name: string | undefined): Promise<string | undefined> {
  return (await import("mrmime")).lookup(name?.toLowerCase() ?? "");
}

// The bytes are untrusted, so only formats that give their size in a simple header are measured.
async function dimensionsOf({ bytes }: Upload): Promise<{ width?: number; height?: number }> {
  const magic = Buffer.from(bytes.subarray(0, 4)).toString("latin1");
  if (!["\x89PNG", "GIF8", "RIFF", "\xff\xd8\xff"].some((start) => magic.startsWith(start))) return {};
  try {
    const { width, height } = (await import("image-size")).imageSize(bytes.subarray(0, 256 * 1024));
    return { width, height };
  } catch {
    return {};
  }
}

function describe(media: MediaRequest, source: Content, size?: number): Content {
  const kind = media.type ?? /^(image|video|audio)\//.exec(media.mimeType ?? "")?.[1] ?? "file";
  return {
    msgtype: kind === "sticker" ? "m.image" : `m.${kind}`,
    filename: (media.name ?? kind).toWellFormed(),
    ...source,
    info: { mimetype: media.mimeType, size, w: media.width, h: media.height, duration: media.durationMs },
  };
}
