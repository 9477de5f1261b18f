import type { Store } from "../db/store.ts";

const OWNERS_KEY = "owners";

/** The owners that the data folder holds, beside those of the config. */
export function addedOwners(store: Store): string[] {
  return store.setting<string[]>(OWNERS_KEY) ?? [];
}

export function setAddedOwners(store: Store, owners: string[]): void {
  store.setSetting(OWNERS_KEY, owners);
}
