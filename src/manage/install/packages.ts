import type { Store } from "../../db/store.ts";
import type { ModuleSource } from "../../loader/types.ts";
import type { Approval } from "../../registry/installs.ts";

export interface Package {
  source: ModuleSource;
  approval: Approval;
}

/** The id of the version that a rollback would restore. */
export const previousId = (key: string): string => `previous ${key}`;

/** Modules' files in the database: those that await the owner's decision, and those that a rollback would restore. */
export class Packages {
  constructor(private readonly store: Store) {}

  put(id: string, { source, approval }: Package, expiresAt: number | null): void {
    this.delete(id);
    const sql = "INSERT INTO packages (id, label, entry, approval, expires_at) VALUES (?, ?, ?, ?, ?)";
    this.store.run(sql, id, source.label, source.entry, JSON.stringify(approval), expiresAt);
    for (const [path, bytes] of source.files) {
      this.store.run(
        "INSERT INTO package_files (package_id, path, bytes) VALUES (?, ?, ?)",
        id,
        path,
        Buffer.from(bytes),
      );
    }
  }

  has(id: string): boolean {
    return this.store.get("SELECT 1 FROM packages WHERE id = ?", id) !== undefined;
  }

  get(id: string): Package | undefined {
    const row = this.store.get<{ label: string; entry: string; approval: string }>(
      "SELECT * FROM packages WHERE id = ?",
      id,
    );
    if (!row) return undefined;
    const files = this.store.all<{ path: string; bytes: Uint8Array }>(
      "SELECT path, bytes FROM package_files WHERE package_id = ?",
      id,
    );
    return {
      source: { label: row.label, entry: row.entry, files: new Map(files.map(({ path, bytes }) => [path, bytes])) },
      approval: JSON.parse(row.approval) as Approval,
    };
  }

  delete(id: string): void {
    this.store.run("DELETE FROM packages WHERE id = ?", id);
  }

  prune(now: number): void {
    this.store.run("DELETE FROM packages WHERE expires_at <= ?", now);
  }
}
