import type { EncryptedFile } from "../answer-spec.ts";
import type { Media } from "../types.ts";

/** A picture that someone sent. Give it to `utils.answer` as `media` to send it again. */
export interface Photo extends Media {
  type: "image";
}

const matching = (value: unknown, pattern: RegExp): string | undefined =>
  typeof value === "string" && pattern.test(value) ? value : undefined;
const measure = (value: unknown): number | undefined =>
  typeof value === "number" && value >= 0 && value < 2 ** 32 ? value : undefined;
const MXC = /^mxc:\/\/[^\s/]{1,255}\/[\w-]{1,255}$/;

/**
 * The picture in a message. The content is untrusted, so any field that would not be valid to send again is left out.
 */
export function photoIn(content: Record<string, unknown>): Photo | undefined {
  const info = Object(content.info) as Record<string, unknown>;
  const mimeType = matching(info.mimetype, /^image\/[\w.+-]{1,100}$/);
  const isImage = content.msgtype === "m.image" || (content.msgtype === "m.file" && mimeType !== undefined);
  const file = encryptedFile(Object(content.file));
  const url = file ? undefined : matching(content.url, MXC);
  if (!isImage || !(file || url)) return undefined;
  const name = matching(content.filename ?? content.body, /^.{1,255}$/);
  return { type: "image", url, file, name, mimeType, width: measure(info.w), height: measure(info.h) };
}

function encryptedFile(given: Record<string, unknown>): EncryptedFile | undefined {
  const base64 = /^[\w+/=-]{1,100}$/;
  const url = matching(given.url, MXC);
  const k = matching(Object(given.key).k, base64);
  const iv = matching(given.iv, base64);
  const sha256 = matching(Object(given.hashes).sha256, base64);
  if (!url || !k || !iv || !sha256 || given.v !== "v2") return undefined;
  const key = { kty: "oct", key_ops: ["encrypt", "decrypt"], alg: "A256CTR", k, ext: true };
  return { url, key, iv, hashes: { sha256 }, v: "v2" };
}
