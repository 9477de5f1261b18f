import { constants } from "node:fs";
import { lstat, readdir, readFile, stat } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { codeOf, PlainError } from "../base/errors.ts";
import type { Limits } from "../config/schema.ts";
import { identify, isCompanion } from "./formats.ts";
import { createTally, isClutter, mebibytes, type PackageFile, quote, refusal, toSource } from "./layout.ts";
import type { ModuleSource } from "./types.ts";

const NOT_A_MODULE = /^\.|^(?:readme|licen[cs]e)(?:\.|$)|^(?:package|package-lock|[jt]sconfig)\.json$|\.md$|~$/i;

/** Reads a module's file, folder or zip. `path` itself may be a link, but no link inside a folder is followed. */
export async function readSource(path: string, limits: Limits): Promise<ModuleSource> {
  const label = basename(resolve(path));
  try {
    const found = await stat(path);
    if (found.isDirectory()) return toSource(label, await readFolder(label, path, limits));
    if (!found.isFile()) throw refusal(label, "is neither a file nor a folder");
    checkUploadSize(label, found.size, limits);
    return await sourceFromBytes(label, await readFile(path), limits);
  } catch (error) {
    const code = codeOf(error);
    if (!code) throw error;
    if (code === "ENOENT" || code === "ENOTDIR") throw refusal(label, "does not exist; check the path");
    throw refusal(label, `cannot be read (${code}); check its permissions`);
  }
}

/** Reads an uploaded file or zip. Only the last part of `name` is used. */
export async function sourceFromBytes(name: string, bytes: Uint8Array, limits: Limits): Promise<ModuleSource> {
  const label =
    name
      .split(/[\\/]/)
      .at(-1)
      ?.replace(/\p{Cc}/gu, "")
      .normalize("NFC") || "upload";
  checkUploadSize(label, bytes.length, limits);
  const format = identify(label, bytes);
  if (format === "script") return { label, entry: label, files: new Map([[label, bytes]]) };
  if (format !== "zip") throw refusal(label, format.refusal);
  const { readZip } = await import("./zip.ts");
  return toSource(label, await readZip(label, bytes, limits));
}

/** The paths in a modules folder that may be modules, in alphabetical order. Wrong formats are kept, to be reported. */
export async function listModules(dir: string): Promise<string[]> {
  const names = await readdir(dir).catch((error: unknown) => {
    if (codeOf(error) === "ENOENT") return [];
    throw new PlainError(`${dir} cannot be read as a folder of modules (${codeOf(error)}); check modules.dir`);
  });
  return names
    .filter((name) => !NOT_A_MODULE.test(name) && !isClutter(name) && !isCompanion(name))
    .sort((a, b) => a.localeCompare(b, "en"))
    .map((name) => join(dir, name));
}

function checkUploadSize(label: string, size: number, limits: Limits): void {
  if (size <= limits.upload) return;
  throw refusal(label, `is larger than ${mebibytes(limits.upload)} (limits.upload); leave out what is not needed`);
}

async function readFolder(label: string, root: string, limits: Limits): Promise<PackageFile[]> {
  const tally = createTally(label, limits);
  const files: PackageFile[] = [];
  const folders = [""];
  for (const folder of folders) {
    for (const name of (await readdir(join(root, folder))).sort()) {
      if (isClutter(name)) continue;
      const path = folder + name;
      const found = await lstat(join(root, path));
      if (found.isDirectory()) folders.push(`${path}/`);
      // Editors keep their locks in hidden links.
      if (found.isSymbolicLink() && !/(?:^|\/)\./.test(path)) {
        throw refusal(label, `${quote(path)} is a link; put the file itself in the folder`);
      }
      if (!found.isFile()) continue;
      tally(path, found.size);
      const bytes = await readFile(join(root, path), { flag: constants.O_RDONLY | constants.O_NOFOLLOW });
      files.push({ path: path.normalize("NFC"), bytes });
    }
  }
  return files;
}
