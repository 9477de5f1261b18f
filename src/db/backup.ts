import { chmodSync, existsSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { PlainError } from "../base/errors.ts";
import { DATABASE_FILE } from "./open.ts";

export function hasDatabase(dataDir: string): boolean {
  return existsSync(join(dataDir, DATABASE_FILE));
}

/** Copies the database as it was at one moment. It only reads, so the bot may go on running. */
export function copyDatabase(dataDir: string, toFolder: string): void {
  const file = join(dataDir, DATABASE_FILE);
  if (!hasDatabase(dataDir)) throw new PlainError(`There is no database at ${file}; check dataDir, or give --config.`);
  const db = new Database(file, { readonly: true });
  try {
    // SQLite's page-by-page backup starts over at each write, so on a busy bot it might never end.
    db.prepare("VACUUM INTO ?").run(join(toFolder, DATABASE_FILE));
    chmodSync(join(toFolder, DATABASE_FILE), 0o600);
  } finally {
    db.close();
  }
}
