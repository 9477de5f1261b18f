import { PlainError } from "../base/errors.ts";

export interface Profile {
  name?: string | undefined;
  /** An `mxc://` address. */
  avatar?: string | undefined;
}

export interface Picture {
  bytes: Uint8Array;
  mimeType: string;
}

/** The account's public name and avatar. Each method is one attempt, and fails with a `RequestFailure`. */
export interface AccountProfile {
  read(): Promise<Profile>;
  setName(name: string): Promise<void>;
  /** A picture is uploaded first, and never encrypted. A text is the `mxc://` address of one. */
  setAvatar(avatar: Picture | string): Promise<void>;
}

/** Refuses a file that clients would not show as an avatar. `label` names it in the error. */
export async function asPicture(bytes: Uint8Array, label: string): Promise<Picture> {
  const { filetypemime } = await import("magic-bytes.js");
  const mimeType = filetypemime(bytes.subarray(0, 4096)).find((type) => /^image\/(png|jpeg|gif|webp)$/.test(type));
  if (!mimeType) throw new PlainError(`${label} is not a PNG, JPEG, GIF or WebP picture.`);
  return { bytes, mimeType };
}
