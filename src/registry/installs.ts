import type { Store } from "../db/store.ts";

/** Where a module came from. */
export interface Origin {
  /** For people, such as `lunch.zip, sent by @you:example.org`. */
  description: string;
  /** The repository in which `.update` looks for newer versions. */
  repository?: string | undefined;
}

/** What the owner was shown when they installed a module. */
export interface Approval {
  origin: Origin;
  /**
   * The hash of the files as they were reviewed. Once the owner edits them, they are trusted like any file in the
   * folder.
   */
  hash: string;
  /** What the module could do when it was reviewed, as `reachOf` lists it. */
  reach: string[];
}

/** The owner's decisions about each module, by its name in lower case. */
export class Installs {
  constructor(private readonly store: Store) {}

  isDisabled(key: string): boolean {
    return this.store.get("SELECT 1 FROM installs WHERE name = ? AND disabled", key) !== undefined;
  }

  setDisabled(key: string, disabled: boolean): void {
    const sql =
      "INSERT INTO installs (name, disabled) VALUES (?, ?) ON CONFLICT DO UPDATE SET disabled = excluded.disabled";
    this.store.run(sql, key, Number(disabled));
  }

  approvalOf(key: string): Approval | undefined {
    const json = this.store.get<{ approval: string | null }>(
      "SELECT approval FROM installs WHERE name = ?",
      key,
    )?.approval;
    return json ? (JSON.parse(json) as Approval) : undefined;
  }

  approve(key: string, approval: Approval): void {
    this.store.run("INSERT OR REPLACE INTO installs (name, approval) VALUES (?, ?)", key, JSON.stringify(approval));
  }

  forget(key: string): void {
    this.store.run("DELETE FROM installs WHERE name = ?", key);
  }
}
