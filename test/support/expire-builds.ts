import { readdir, rm, stat } from "node:fs/promises";
import { join } from "node:path";
import { packageRoot } from "../../src/base/paths.ts";

const KEEP_MS = 7 * 24 * 3_600_000;

export const TEST_BUILDS = join(packageRoot, ".cache", "test-bundles");

/** Runs before the tests. Their bots share a cache and clear nothing from it, so it would grow with each change to the SDK. */
export default async function expireBuilds() {
  for (const name of await readdir(TEST_BUILDS).catch(() => [])) {
    const found = await stat(join(TEST_BUILDS, name)).catch(() => undefined);
    if (found?.isFile() && Date.now() - found.mtimeMs > KEEP_MS) await rm(join(TEST_BUILDS, name), { force: true });
  }
}
