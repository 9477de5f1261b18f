// Whoever signs in from the panel may see no terminal, so a new recovery key waits for them in the database.
import type { Store } from "../../../db/store.ts";

/** The setting that holds an identity until it is published. */
export const DRAFT = "identity.draft";
const HELD = "identity.held";

interface Held {
  recoveryKey?: string;
}

/** Asks that the recovery key of a new identity be held rather than printed. */
export function expectKey(store: Store): void {
  store.setSetting(HELD, store.setting<Held>(HELD) ?? {});
}

/** Withdraws that request, when the account turns out to need no new identity. */
export function expectNoKey(store: Store): void {
  const held = store.setting<Held>(HELD);
  if (held && held.recoveryKey === undefined) store.setSetting(HELD, undefined);
}

/** Stores the recovery key for the panel to show. Does nothing and returns false unless `expectKey` was called. */
export async function holdForPanel(store: Store, recoveryKey: string): Promise<boolean> {
  if (!store.setting(HELD)) return false;
  await store.durably(() => store.setSetting(HELD, { recoveryKey }));
  return true;
}

/** The key that is held, once its identity is published. */
export function heldKey(store: Store): string | undefined {
  return store.setting(DRAFT) ? undefined : store.setting<Held>(HELD)?.recoveryKey;
}

export async function eraseHeldKey(store: Store): Promise<void> {
  if (heldKey(store) === undefined) return;
  await store.durably(() => store.setSetting(HELD, undefined));
  // A deleted row stays readable in free space and in the write-ahead log.
  store.run("VACUUM");
  store.get("PRAGMA wal_checkpoint(TRUNCATE)");
}
