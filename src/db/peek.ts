import { existsSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { DATABASE_FILE } from "./open.ts";

/**
 * Reads one of the store's settings without creating or locking the data folder. Throws if the database is unreadable.
 */
export function peekSetting<T>(dataDir: string, key: string): T | undefined {
  const file = join(dataDir, DATABASE_FILE);
  if (!existsSync(file)) return undefined;
  const db = new Database(file, { readonly: true });
  try {
    const row = db.prepare<[string], { value: string }>("SELECT value FROM settings WHERE key = ?").get(key);
    return row && (JSON.parse(row.value) as T);
  } finally {
    db.close();
  }
}
