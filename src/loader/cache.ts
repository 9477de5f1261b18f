import { createHash, randomUUID } from "node:crypto";
import { mkdir, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { dirname, join, relative } from "node:path";
import { packageRoot } from "../base/paths.ts";
import type { Compiled } from "./types.ts";

// Raised when what a cached build holds changes.
const FORMAT = 5;
const CACHE_FILE = /^([\da-f]{64})\.([\da-f]{16})\.(?:builtin|module)(\.[\da-f-]+\.tmp)?$/;

/** A hash of named contents, whatever their order. */
export function hashFiles(files: Iterable<readonly [string, Uint8Array | string]>): string {
  const hash = createHash("sha256");
  for (const [name, content] of [...files].sort(([a], [b]) => Number(a > b) - Number(a < b))) {
    hash.update(JSON.stringify([name, Buffer.byteLength(content)])).update(content);
  }
  return hash.digest("hex");
}

const toolchains = new Map<string, Promise<string>>();

/** Stands for all that shapes a bundle besides the module itself. */
function toolchainOf(sdkDir: string): Promise<string> {
  const toolchain = toolchains.get(sdkDir) ?? hashToolchain(sdkDir);
  toolchains.set(sdkDir, toolchain);
  return toolchain;
}

async function hashToolchain(sdkDir: string): Promise<string> {
  const manifest = join(packageRoot, "package.json");
  const load = createRequire(manifest);
  const versions = [manifest, "zod/package.json", "esbuild/package.json"].map((path): string => load(path).version);
  const sdk = (await readdir(sdkDir, { recursive: true }))
    .filter((name) => /\.(?:[jt]s|json)$/.test(name))
    .map((name) => join(sdkDir, name))
    .map(async (path) => [relative(sdkDir, path), await readFile(path)] as const);
  return hashFiles([["", [FORMAT, ...versions].join(" ")], ...(await Promise.all(sdk))]).slice(0, 16);
}

export async function cachePath(cacheDir: string, hash: string, builtin: boolean, sdkDir: string): Promise<string> {
  return join(cacheDir, `${hash}.${await toolchainOf(sdkDir)}.${builtin ? "builtin" : "module"}`);
}

/** What was cached at `path`, unless it is missing or fails the checksum on its first line. */
export async function readCached(path: string): Promise<Compiled | undefined> {
  const [checksum, json = ""] = (await readFile(path, "utf8").catch(() => "")).split("\n");
  return checksum === hashFiles([["", json]]) ? JSON.parse(json) : undefined;
}

/** Caches a build if the disk allows. A failure costs only another build at the next start. */
export async function writeCached(path: string, compiled: Compiled): Promise<void> {
  await writeWhole(path, cacheText(compiled));
}

export function cacheText(compiled: Compiled): string {
  const json = JSON.stringify(compiled);
  return `${hashFiles([["", json]])}\n${json}`;
}

/** Writes a file of the cache completely or not at all, and never fails. */
export async function writeWhole(path: string, content: Uint8Array | string): Promise<void> {
  const draft = `${path}.${randomUUID()}.tmp`;
  try {
    await mkdir(dirname(path), { recursive: true, mode: 0o700 });
    await writeFile(draft, content, { mode: 0o600 });
    await rename(draft, path);
  } catch {
    await discard(draft);
  }
}

/** Deletes the cache's own files, except today's builds of the given modules. */
export async function pruneCached(cacheDir: string, hashes: Set<string>, sdkDir: string): Promise<void> {
  const current = await toolchainOf(sdkDir);
  for (const name of await readdir(cacheDir).catch(() => [])) {
    const [, hash, toolchain, isDraft] = CACHE_FILE.exec(name) ?? [];
    if (hash && (isDraft || toolchain !== current || !hashes.has(hash))) await discard(join(cacheDir, name));
  }
}

export function discard(path: string): Promise<void> {
  return rm(path, { force: true }).catch(() => undefined);
}
