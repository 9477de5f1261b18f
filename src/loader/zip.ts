import { promisify } from "node:util";
import { crc32, inflateRaw } from "node:zlib";
import { type Entry, fromBufferPromise, type ZipFile } from "yauzl";
import { codeOf, messageOf } from "../base/errors.ts";
import type { Limits } from "../config/schema.ts";
import { createTally, isClutter, type PackageFile, quote, refusal } from "./layout.ts";
import { ModuleError } from "./types.ts";
import { declaredName, nameReader, type UnpackedEntry } from "./zip-names.ts";

const inflate = promisify(inflateRaw);

const STORED = 0;
const DEFLATED = 8;
const FILE_TYPE = 0o170000;
const SYMBOLIC_LINK = 0o120000;
const DIRECTORY = 0o040000;
const MAX_PATH = 1024;
const MAX_NAME_BYTES = 255;
/** Entries of `.git` and `node_modules` are never unpacked, so many more of them are tolerated. */
const CLUTTER_ALLOWANCE = 20;

const AGAIN = "make the zip again";
const ENCRYPTED = `is encrypted; ${AGAIN} without a password`;

/** The files of a zip, unpacked into memory. Nothing is unpacked until the whole listing has passed. */
export async function readZip(label: string, bytes: Uint8Array, limits: Limits): Promise<PackageFile[]> {
  const archive = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const unpacked: UnpackedEntry[] = [];
  try {
    const zip = await fromBufferPromise(archive, { decodeStrings: false, validateEntrySizes: false });
    for (const entry of await listFiles(label, zip, limits)) {
      const { fileDataStart } = await zip.readLocalFileHeaderPromise(entry, { minimal: true });
      const packed = archive.subarray(fileDataStart, fileDataStart + entry.compressedSize);
      unpacked.push({ entry, bytes: await unpack(label, entry, packed) });
    }
  } catch (error) {
    if (error instanceof ModuleError) throw error;
    if (messageOf(error).includes("encryption")) throw refusal(label, ENCRYPTED);
    if (messageOf(error).includes("multi-disk")) throw refusal(label, `is part of a split zip; ${AGAIN} as one file`);
    throw refusal(label, `is cut off or damaged; download it again, or ${AGAIN}`);
  }
  const nameOf = await nameReader(unpacked);
  return unpacked.map(({ entry, bytes }) => ({ path: toPath(label, nameOf(entry)), bytes }));
}

async function listFiles(label: string, zip: ZipFile, limits: Limits): Promise<Entry[]> {
  if (zip.entryCount > limits.entries * CLUTTER_ALLOWANCE) {
    const limit = `${limits.entries} files (limits.entries)`;
    throw refusal(label, `holds ${zip.entryCount} entries, and the limit is ${limit}; leave out what is not needed`);
  }
  const tally = createTally(label, limits);
  const files: Entry[] = [];
  let packedSize = 0;
  for await (const entry of zip.eachEntry()) {
    const name = declaredName(entry);
    const parts = splitName(label, name);
    if (parts.some(isClutter)) continue;
    const type = (entry.externalFileAttributes >>> 16) & FILE_TYPE;
    const refuse = (reason: string): ModuleError => refusal(label, `${quote(name)} ${reason}`);
    if (type === SYMBOLIC_LINK) throw refuse("is a link; put the file itself in the zip");
    if (/[\\/]$/.test(name) || type === DIRECTORY) continue;
    if (entry.isEncrypted()) throw refuse(ENCRYPTED);
    if (entry.compressionMethod !== STORED && entry.compressionMethod !== DEFLATED) {
      throw refuse(`uses an unusual compression method; ${AGAIN} with Deflate`);
    }
    tally(name, entry.uncompressedSize);
    // Entries that share their data would have the same bytes inflated over and over.
    packedSize += entry.compressedSize;
    if (packedSize > zip.fileSize) throw refuse(`has a false size or overlaps another entry; ${AGAIN}`);
    files.push(entry);
  }
  return files;
}

async function unpack(label: string, entry: Entry, packed: Buffer): Promise<Uint8Array> {
  const refuse = (reason: string): ModuleError => refusal(label, `${quote(declaredName(entry))} ${reason}; ${AGAIN}`);
  let bytes = packed;
  if (entry.compressionMethod === DEFLATED && packed.length > 0) {
    bytes = await inflate(packed, { maxOutputLength: entry.uncompressedSize + 1 }).catch((error: unknown) => {
      throw refuse(codeOf(error) === "ERR_BUFFER_TOO_LARGE" ? "has a false size" : "is damaged");
    });
  }
  if (bytes.length !== entry.uncompressedSize) throw refuse("has a false size");
  if (crc32(bytes) !== entry.crc32) throw refuse("is damaged");
  return bytes;
}

/** Windows PowerShell separates folders with backslashes, and bsdtar starts names with `./`. */
function splitName(label: string, name: string): string[] {
  if (name.length > MAX_PATH) throw refusal(label, `${quote(name)} has too long a path; shorten it`);
  const parts = name.split(/[\\/]/).filter((part) => part !== "" && part !== ".");
  // Windows drops trailing dots and spaces from a name, so any name made only of those is treated like "..".
  if (/^(?:[\\/]|[a-z]:)/i.test(name) || parts.some((part) => /^[. ]+$/.test(part))) {
    throw refusal(label, `${quote(name)} leaves the module's folder; ${AGAIN} from inside that folder`);
  }
  return parts;
}

function toPath(label: string, name: string): string {
  const parts = splitName(label, name.normalize("NFC"));
  if (parts.length === 0 || parts.some((part) => /\p{Cc}/u.test(part) || Buffer.byteLength(part) > MAX_NAME_BYTES)) {
    throw refusal(label, `${quote(name)} cannot be the name of a file; rename it`);
  }
  return parts.join("/");
}
