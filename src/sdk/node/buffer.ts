import { atob, btoa } from "../globals/base64.ts";
import { Blob, File } from "../globals/blob.ts";
import { Buffer } from "../globals/buffer.ts";

export { atob, Blob, Buffer, btoa, File };

export const kMaxLength = 0x7fffffff;
export const constants = { MAX_LENGTH: kMaxLength, MAX_STRING_LENGTH: 2 ** 30 - 1 };

export default { atob, Blob, Buffer, btoa, constants, File, kMaxLength };
