import { setFlagsFromString } from "node:v8";
import { DeviceId, initAsync, OlmMachine, UserId } from "@matrix-org/matrix-sdk-crypto-wasm";
import type { Store } from "../../db/store.ts";
import { withIndexedDb } from "./idb/database.ts";
import { Backend } from "./idb/transaction.ts";

export interface KeyStore {
  olm: OlmMachine;
  /** Resolves when all that the machine has changed is in the database. */
  save(): Promise<void>;
}

export function holdsKeysOf(store: Store, deviceId: string): boolean {
  return store.get("SELECT 1 FROM crypto_device WHERE device_id = ?", deviceId) !== undefined;
}

// Loads the crypto library with V8's optimising compiler off, since optimising this much WebAssembly leaves about 40 MB
// with the allocator for good. V8 decides per module as it loads it, and `--no-wasm-tier-up` affects only modules
// loaded under `--no-wasm-dynamic-tiering`. That flag is restored afterwards, so the sandbox's QuickJS is still
// optimised.
async function loadUnoptimised(): Promise<void> {
  setFlagsFromString("--no-wasm-tier-up");
  setFlagsFromString("--no-wasm-dynamic-tiering");
  await initAsync().finally(() => setFlagsFromString("--wasm-dynamic-tiering"));
}

/** Opens the device's Olm machine. If the stored keys are an earlier device's, they are deleted and new ones made. */
export async function openKeyStore(store: Store, userId: string, deviceId: string): Promise<KeyStore> {
  await store.durably(() => {
    if (holdsKeysOf(store, deviceId)) return;
    for (const table of ["device", "records", "index", "waiting"]) store.run(`DELETE FROM crypto_${table}`);
    store.run("INSERT INTO crypto_device (device_id) VALUES (?)", deviceId);
  });
  await loadUnoptimised();
  const backend = new Backend(store);
  const olm = await withIndexedDb(backend, (name) =>
    OlmMachine.initialize(new UserId(userId), new DeviceId(deviceId), name),
  );
  return { olm, save: () => backend.idle };
}
