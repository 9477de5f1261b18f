import { readdir, readFile, rm } from "node:fs/promises";
import { join } from "node:path";
import { hashFiles, writeWhole } from "../cache.ts";
import { toFetch } from "./names.ts";

const KEY = /^[\da-f]{64}$/;

/** Keyed by what is declared, so that neither an edit of the code nor a new Keymoji changes the versions. */
function keyOf(declared: string[]): string {
  return hashFiles(toFetch(declared).map((dependency) => [dependency, ""]));
}

/** The folder in which the lock and the tarballs of one list of dependencies are kept. */
export class PackageCache {
  readonly #folder: string;

  constructor(cacheDir: string, declared: string[]) {
    this.#folder = join(cacheDir, "npm", keyOf(declared));
  }

  read(name: string): Promise<Buffer | undefined> {
    return readFile(join(this.#folder, name)).catch(() => undefined);
  }

  /** Writes the files in their order, if the disk allows. */
  async write(files: Map<string, Buffer | string>): Promise<void> {
    for (const [name, content] of files) await writeWhole(join(this.#folder, name), content);
  }
}

/** Deletes the packages of every list of dependencies but those in `keep`. */
export async function prunePackageCaches(cacheDir: string, keep: string[][]): Promise<void> {
  const keys = new Set(keep.map(keyOf));
  const root = join(cacheDir, "npm");
  for (const name of await readdir(root).catch(() => [])) {
    if (!KEY.test(name) || keys.has(name)) continue;
    await rm(join(root, name), { recursive: true, force: true }).catch(() => undefined);
  }
}
