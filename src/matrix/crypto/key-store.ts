import { DeviceId, initAsync, OlmMachine, UserId } from "@matrix-org/matrix-sdk-crypto-wasm";
import type { Store } from "../../store/store.ts";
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

/** The device's machine. Keys of an earlier device are dropped, and new ones made. */
export async function openKeyStore(store: Store, userId: string, deviceId: string): Promise<KeyStore> {
  await store.durably(() => {
    if (holdsKeysOf(store, deviceId)) return;
    for (const table of ["device", "records", "index", "waiting"]) store.run(`DELETE FROM crypto_${table}`);
    store.run("INSERT INTO crypto_device (device_id) VALUES (?)", deviceId);
  });
  await initAsync();
  const backend = new Backend(store);
  const olm = await withIndexedDb(backend, (name) =>
    OlmMachine.initialize(new UserId(userId), new DeviceId(deviceId), name),
  );
  return { olm, save: () => backend.idle };
}
