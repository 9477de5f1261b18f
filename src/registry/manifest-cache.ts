import { createHash } from "node:crypto";
import { deserialize, serialize } from "node:v8";
import type { Store } from "../db/store.ts";
import { emptyManifest, type Manifest } from "./manifest.ts";

/**
 * What a module declared when it last ran with the same code and the same settings. A module that does nothing until
 * it is used is then not run until it is used, which spares a start its time and an idle module its memory.
 */
export class ManifestCache {
  readonly #fingerprint: string;

  /** `inputs` is all else that the class was given. */
  constructor(
    private readonly store: Store,
    private readonly key: string,
    code: string,
    inputs: unknown,
  ) {
    const format = [process.versions.v8, Object.keys(emptyManifest())];
    this.#fingerprint = createHash("sha256")
      .update(JSON.stringify([format, inputs]))
      .update(code)
      .digest("hex");
  }

  get(): Manifest | undefined {
    const sql = "SELECT manifest FROM manifests WHERE module = ? AND fingerprint = ?";
    const row = this.store.get<{ manifest: Uint8Array }>(sql, this.key, this.#fingerprint);
    return row && (deserialize(row.manifest) as Manifest);
  }

  /** Keeps a manifest, unless its module has work to do at a load, a start or a stop. Says whether it did. */
  async offer(manifest: Manifest): Promise<boolean> {
    if (manifest.isLive || manifest.hooks.length > 0) return false;
    const sql = "INSERT OR REPLACE INTO manifests (module, fingerprint, manifest) VALUES (?, ?, ?)";
    await this.store.durably(() => this.store.run(sql, this.key, this.#fingerprint, serialize(manifest)));
    return true;
  }
}
