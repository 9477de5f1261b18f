import { PlainError } from "../../base/errors.ts";
import { hashFiles } from "../cache.ts";
import { RegistryClient } from "./client.ts";
import { idOf, type Lock, type Locked, lockSchema, resolveLock } from "./lock.ts";
import { PackageCache } from "./package-cache.ts";
import type { Package, Tree } from "./package-tree.ts";
import { shippedTree } from "./shipped.ts";
import { matchesIntegrity, tarballReader } from "./tarball.ts";

const LOCK_FILE = "lock.json";

export interface NpmOptions {
  registry?: string | undefined;
  cacheDir?: string | undefined;
}

/** The declared packages and all that they need. The registry is asked only for what neither the cache nor Keymoji has. */
export async function loadTree(declared: string[], { registry, cacheDir }: NpmOptions): Promise<Tree> {
  const cache = cacheDir ? new PackageCache(cacheDir, declared) : undefined;
  const kept = parseLock(await cache?.read(LOCK_FILE));
  const shipped = kept ? undefined : await shippedTree(declared, cache);
  if (shipped) return shipped;
  const client = new RegistryClient(registry);
  const fetched = new Map<string, Buffer | string>();

  async function tarballOf(locked: Locked): Promise<[Locked, Buffer]> {
    const file = `${hashFiles([["", locked.integrity]])}.tgz`;
    const kept = await cache?.read(file);
    if (kept && matchesIntegrity(kept, locked.integrity)) return [locked, kept];
    const tarball = await client.tarball(locked.name, locked.version);
    if (!matchesIntegrity(tarball, locked.integrity)) {
      throw new PlainError(`${idOf(locked)} does not match its checksum; try again, or check modules.registry`);
    }
    fetched.set(file, tarball);
    return [locked, tarball];
  }

  try {
    const lock = kept ?? (await resolveLock(declared, client));
    const unpack = tarballReader();
    const packages = new Map<string, Package>();
    for (const [locked, tarball] of await Promise.all(lock.packages.map(tarballOf))) {
      const id = idOf(locked);
      packages.set(id, { id, name: locked.name, files: await unpack(id, tarball), links: new Map(locked.links) });
    }
    if (!kept) fetched.set(LOCK_FILE, JSON.stringify(lock));
    return { links: new Map(lock.links), packages, keep: async () => cache?.write(fetched) };
  } finally {
    await client.close();
  }
}

function parseLock(bytes: Buffer | undefined): Lock | undefined {
  try {
    return bytes && lockSchema.parse(JSON.parse(bytes.toString()));
  } catch {
    return undefined;
  }
}
