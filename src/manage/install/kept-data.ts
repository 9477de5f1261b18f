import { randomUUID } from "node:crypto";
import { ModuleRows } from "../../db/module-rows.ts";
import type { Store } from "../../db/store.ts";
import type { Storage } from "../../features/storage/storage.ts";
import type { Bundle } from "../../loader/types.ts";
import { keyOf } from "../../registry/manifest.ts";

interface Identity {
  hash: string;
  version: string;
  description: string;
  author?: string | undefined;
}

// The setting that holds the hash of the module whose installation began last. If a crash interrupts it, the next
// attempt recognises the data as its own by this.
const PREPARED = "installing";

interface Kept extends Identity {
  holder: string;
  /** Whether the module being installed looks like the one that left the data. */
  isSame: boolean;
}

/**
 * The data of uninstalled modules. It is moved to a unique key, so that another module with the same name does not get
 * it by accident.
 */
export class KeptData {
  readonly #rows: ModuleRows;

  constructor(
    private readonly store: Store,
    storage: Storage,
  ) {
    this.#rows = new ModuleRows(store, (from, to) => storage.relocate(from, to));
  }

  /** Sets aside the data under `key`, and returns its new key. `identity` describes the module that stored it. */
  keep(key: string, { hash, version, description, author }: Identity, now: number): string {
    // No module's name has a slash, so this cannot collide with one.
    const holder = `${key}/${randomUUID()}`;
    this.#rows.move(key, holder);
    const sql = "INSERT INTO kept_data (holder, name, identity, kept_at) VALUES (?, ?, ?, ?)";
    this.store.run(sql, holder, key, JSON.stringify({ hash, version, description, author }), now);
    return holder;
  }

  /** The data that this module left, or else the latest that any module of the same name left. */
  find(bundle: Pick<Bundle, "meta" | "hash">): Kept | undefined {
    const { author, description } = bundle.meta;
    const sql = "SELECT holder, identity FROM kept_data WHERE name = ? ORDER BY kept_at DESC";
    const all = this.store.all<{ holder: string; identity: string }>(sql, keyOf(bundle)).map(({ holder, identity }) => {
      const was = JSON.parse(identity) as Identity;
      const isSame =
        was.hash === bundle.hash || (author !== undefined && was.author === author && was.description === description);
      return { ...was, holder, isSame };
    });
    return this.#orphaned(bundle) ?? all.find(({ isSame }) => isSame) ?? all[0];
  }

  /**
   * Sets up the data that a module starts with: the kept data if it inherits that, and otherwise none. Returns a
   * function that undoes this.
   */
  prepare(bundle: Pick<Bundle, "meta" | "hash">, inherit: boolean | undefined, now: number): () => void {
    const key = keyOf(bundle);
    const kept = this.find(bundle);
    const inherits = kept !== undefined && (inherit ?? kept.isSame);
    this.store.setSetting(PREPARED, bundle.hash);
    if (kept?.holder === key) {
      const aside = inherits ? undefined : this.keep(key, kept, now);
      return () => aside && this.#restore(key, aside);
    }
    if (!inherits) return () => this.delete(key);
    this.#restore(key, kept.holder);
    return () => this.keep(key, kept, now);
  }

  delete(key: string): void {
    this.#rows.delete(key);
  }

  /** Data that still lies under the name, because its module's files were removed by hand. */
  #orphaned(bundle: Pick<Bundle, "meta" | "hash">): Kept | undefined {
    const holder = keyOf(bundle);
    if (!this.store.get("SELECT 1 FROM modules WHERE module = ?", holder)) return undefined;
    return { holder, hash: "", version: "", description: "", isSame: this.store.setting(PREPARED) === bundle.hash };
  }

  #restore(key: string, holder: string): void {
    this.#rows.delete(key);
    this.#rows.move(holder, key);
    this.store.run("DELETE FROM kept_data WHERE holder = ?", holder);
  }
}
