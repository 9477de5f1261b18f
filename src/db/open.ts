import { randomBytes } from "node:crypto";
import { chmodSync, closeSync, existsSync, mkdirSync, openSync, statSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { codeOf, messageOf, PlainError } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import { migrations } from "./migrations/index.ts";
import { Store } from "./store.ts";

export const DATABASE_FILE = "keymoji.db";
const LOCK_FILE = "lock";

/** A data folder that is in use until `close`. */
export interface DataFolder {
  store: Store;
  close(): void;
}

/** Locks the folder, makes it private, and brings its database up to date. */
export function openDataFolder(folder: string, log: Logger): DataFolder {
  const file = join(folder, DATABASE_FILE);
  let lock: Database.Database | undefined;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    lock = takeLock(folder);
    if (existsSync(file)) refuseNewerFormat(file);
    chmodSync(folder, 0o700);
    const store = prepare(new Database(privateFile(file)), log);
    return {
      store,
      close() {
        store.close();
        lock?.close();
      },
    };
  } catch (error) {
    lock?.close();
    if (error instanceof PlainError) throw error;
    throw new PlainError(`The data folder ${folder} cannot be opened: ${messageOf(error)}.`);
  }
}

/** Opens the database even while a bot is running on it. The lock is taken only to create or migrate the database. */
export function openSharedDataFolder(folder: string, log: Logger): DataFolder {
  const file = join(folder, DATABASE_FILE);
  let db: Database.Database | undefined;
  try {
    db = new Database(file, { fileMustExist: true });
    if (formatOf(db) === migrations.length) {
      const store = prepare(db, log);
      return { store, close: () => store.close() };
    }
  } catch {
    // `openDataFolder`, below, will create the database or report what is wrong with it.
  }
  db?.close();
  return openDataFolder(folder, log);
}

/** A new database with its migrations done. A crash check opens hundreds, and a copy is much the quicker. */
let migrated: Buffer | undefined;

/** A database that lasts as long as the process. */
export function openMemoryStore(log: Logger, snapshot?: Buffer): Store {
  const store = prepare(new Database(snapshot ?? migrated ?? ":memory:"), log);
  if (snapshot) return store;
  migrated ??= store.snapshot();
  store.setSetting("salt", randomBytes(16).toString("hex"));
  return store;
}

/** Whether a Keymoji has the folder open. For another process than that one. */
export function isInUse(folder: string): boolean {
  // Unlike `existsSync`, this throws if the folder may not be read.
  if (!statSync(join(folder, LOCK_FILE), { throwIfNoEntry: false })) return false;
  const lock = new Database(join(folder, LOCK_FILE), { readonly: true, timeout: 0 });
  try {
    lock.pragma("user_version");
    return false;
  } catch (error) {
    if (codeOf(error) === "SQLITE_BUSY") return true;
    throw error;
  } finally {
    lock.close();
  }
}

// The operating system drops SQLite's file lock when the process dies, so a crash leaves no stale lock behind.
function takeLock(folder: string): Database.Database {
  const lock = new Database(privateFile(join(folder, LOCK_FILE)), { timeout: 500 });
  try {
    lock.exec("PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE");
    return lock;
  } catch (error) {
    lock.close();
    if (codeOf(error) !== "SQLITE_BUSY") throw error;
    throw new PlainError(
      `Another Keymoji is already using the data folder ${folder}; stop it, or set a different dataDir.`,
    );
  }
}

function privateFile(file: string): string {
  // Closing any descriptor of a file drops this process's locks on it, so an existing one is never opened here.
  if (!existsSync(file)) closeSync(openSync(file, "a", 0o600));
  return file;
}

function refuseNewerFormat(file: string): void {
  const db = new Database(file, { readonly: true });
  try {
    const format = formatOf(db);
    if (format <= migrations.length) return;
    throw new PlainError(
      `${file} was written by a newer Keymoji (format ${format}; this one reads up to ${migrations.length}), so upgrade Keymoji to use it.`,
    );
  } finally {
    db.close();
  }
}

function formatOf(db: Database.Database): number {
  return Number(db.pragma("user_version", { simple: true }));
}

function prepare(db: Database.Database, log: Logger): Store {
  // NORMAL survives kill -9. A power cut may roll back the last commits, but cannot corrupt the file.
  db.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA foreign_keys = ON");
  // This is a little more than the write-ahead log reaches between checkpoints. Without a limit, the log file stays as
  // large as its largest transaction.
  db.exec("PRAGMA journal_size_limit = 4400000");
  // Savepoints and sorts then need no file, which a full disk might refuse.
  db.exec("PRAGMA temp_store = MEMORY");
  for (const [index, sql] of migrations.entries()) {
    if (index >= formatOf(db)) db.transaction(() => db.exec(`${sql}; PRAGMA user_version = ${index + 1}`))();
  }
  return new Store(db, log);
}
