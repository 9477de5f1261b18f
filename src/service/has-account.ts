import { existsSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import type { Config } from "../config/schema.ts";
import { SESSION_KEY } from "../matrix/auth/session.ts";
import { DATABASE_FILE } from "../store/open.ts";

/** Whether the config or the data folder names a Matrix account. */
export function hasAccount(config: Config): boolean {
  return Boolean(config.matrix.userId ?? config.matrix.accessToken) || hasSession(config);
}

/** Whether anyone has signed in with the data folder. It is neither made nor locked for this. */
export function hasSession({ dataDir }: Config): boolean {
  const file = join(dataDir, DATABASE_FILE);
  if (!existsSync(file)) return false;
  let db: Database.Database | undefined;
  try {
    db = new Database(file, { readonly: true });
    return db.prepare("SELECT 1 FROM settings WHERE key = ?").get(SESSION_KEY) !== undefined;
  } catch {
    // Opening the folder in earnest will say what is wrong with it.
    return true;
  } finally {
    db?.close();
  }
}
