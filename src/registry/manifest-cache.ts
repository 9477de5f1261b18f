import { createHash } from "node:crypto";
import { deserialize, serialize } from "node:v8";
import type { Store } from "../db/store.ts";
import { emptyManifest, type Manifest } from "./manifest.ts";

/**
 * Caches what a module declared when it last ran with the same code and settings. With a cached manifest, a module is
 * not instantiated until its first use, which makes starting faster and saves an idle module's memory.
 */
export class ManifestCache {
  readonly #fingerprint: string;

  /** `inputs` is everything besides the code that the module's class was given, and is part of the cache key. */
  constructor(
    private readonly store: Store,
    private readonly key: string,
    codeHash: string,
    inputs: unknown,
  ) {
    const format = [process.versions.v8, Object.keys(emptyManifest())];
    this.#fingerprint = createHash("sha256")
      .update(JSON.stringify([format, inputs]))
      .update(codeHash)
      .digest("hex");
  }

  get(): Manifest | undefined {
    const sql = "SELECT manifest FROM manifests WHERE module = ? AND fingerprint = ?";
    const row = this.store.get<{ manifest: Uint8Array }>(sql, this.key, this.#fingerprint);
    return row && (deserialize(row.manifest) as Manifest);
  }

  /**
   * Caches a manifest, unless the module has lifecycle hooks or changes its handlers while it runs. Returns whether it
   * did.
   */
  async offer(manifest: Manifest): Promise<boolean> {
    if (manifest.isLive || manifest.hooks.length > 0) return false;
    const sql = "INSERT OR REPLACE INTO manifests (module, fingerprint, manifest) VALUES (?, ?, ?)";
    await this.store.durably(() => this.store.run(sql, this.key, this.#fingerprint, serialize(manifest)));
    return true;
  }
}
