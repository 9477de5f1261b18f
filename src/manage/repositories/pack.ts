import { buffer } from "node:stream/consumers";
import { ZipFile } from "yazl";
import type { ModuleSource } from "../../loader/types.ts";

const HIDDEN = /(?:^|\/)\./;
// A DOS timestamp is in local time, so a local date gives the same bytes in every time zone.
const ENTRY = { mtime: new Date(2000, 0, 1, 12), forceDosTimestamp: true, mode: 0o100644 };

/** A module as a zip that depends only on its files' names and contents. Hidden files, such as `.env`, stay out. */
export async function packSource({ files }: ModuleSource): Promise<Uint8Array> {
  const zip = new ZipFile();
  for (const [path, bytes] of [...files].sort(([a], [b]) => (a < b ? -1 : 1))) {
    if (!HIDDEN.test(path)) zip.addBuffer(Buffer.from(bytes), path, ENTRY);
  }
  zip.end();
  return buffer(zip.outputStream);
}
