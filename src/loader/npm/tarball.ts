import { createHash } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import { promisify } from "node:util";
import { gunzip } from "node:zlib";
import { Parser, type ReadEntry } from "tar";
import { codeOf, PlainError } from "../../base/errors.ts";
import { MIB } from "../../config/schema.ts";
import { mebibytes } from "../layout.ts";

const MAX_UNPACKED = 128 * MIB;
const MAX_ENTRIES = 50_000;
const FILE_TYPES = ["File", "OldFile", "ContiguousFile"];
const NEVER_IMPORTED = /\.(?:d\.[cm]?ts|map|md)$/;

export type Files = Map<string, Buffer>;

export function matchesIntegrity(bytes: Buffer, integrity: string): boolean {
  const [algorithm = ""] = integrity.split("-");
  return integrity === `${algorithm}-${createHash(algorithm).update(bytes).digest("base64")}`;
}

/** Unpacks one module's tarballs into memory, one after another. They share one allowance of size and of entries. */
export function tarballReader(): (id: string, tarball: Buffer) => Promise<Files> {
  let sizeLeft = MAX_UNPACKED;
  let entriesLeft = MAX_ENTRIES;

  return async (id, tarball) => {
    const damaged = new PlainError(`${id} is not a sound npm package; choose another version`);
    const tooLarge = new PlainError(
      `${id} takes the packages past ${mebibytes(MAX_UNPACKED)} or ${MAX_ENTRIES} files; use smaller ones`,
    );
    const tar = await promisify(gunzip)(tarball, { maxOutputLength: Math.max(1, sizeLeft) }).catch((error: unknown) => {
      throw codeOf(error) === "ERR_BUFFER_TOO_LARGE" ? tooLarge : damaged;
    });
    sizeLeft -= tar.length;
    // The tar parser would decompress a second layer of gzip by itself, bypassing the size limit.
    if (tar[0] === 0x1f && tar[1] === 0x8b) throw damaged;

    const files: Files = new Map();
    let failure: PlainError | undefined;
    const parser = new Parser({ strict: true, brotli: false, zstd: false });
    parser.on("error", () => {
      failure ??= damaged;
    });
    parser.on("entry", (entry: ReadEntry) => {
      if (--entriesLeft < 0) failure ??= tooLarge;
      const path = pathOf(entry);
      const chunks: Buffer[] = [];
      if (path) entry.on("end", () => files.set(path, Buffer.concat(chunks)));
      entry.on("data", (chunk) => chunks.push(chunk));
    });
    for (let at = 0; at < tar.length && !failure; at += MIB) {
      parser.write(tar.subarray(at, at + MIB));
      await setImmediate();
    }
    parser.end();
    if (failure || !files.has("package.json")) throw failure ?? damaged;
    return files;
  };
}

/** A file's path below the enclosing folder. Links, and paths that leave the folder, have none. */
function pathOf({ type, path }: ReadEntry): string | undefined {
  const parts = path.split(/[\\/]/).filter((part) => part !== ".");
  if (!FILE_TYPES.includes(type) || parts[0] === "" || parts.includes("..")) return undefined;
  return NEVER_IMPORTED.test(path) ? undefined : parts.slice(1).join("/");
}
