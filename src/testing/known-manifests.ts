import type { Store } from "../db/store.ts";

/** A row of the manifest cache. A bot that has it need not construct the module until it is used, as after a restart. */
export interface KnownManifest {
  module: string;
  fingerprint: string;
  manifest: Uint8Array;
}

export function manifestsIn(store: Store): KnownManifest[] {
  return store.all("SELECT module, fingerprint, manifest FROM manifests");
}

export function addManifests(store: Store, manifests: KnownManifest[]): void {
  const sql = "INSERT INTO manifests (module, fingerprint, manifest) VALUES (?, ?, ?)";
  for (const { module, fingerprint, manifest } of manifests) store.run(sql, module, fingerprint, manifest);
}
