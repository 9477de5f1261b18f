import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { pino } from "pino";
import { expect, test } from "vitest";
import { DATABASE_FILE, openDataFolder } from "../../src/db/open.ts";
import { scratch } from "../support/bot.ts";

const log = pino({ level: "silent" });

test("the data folder is private, and keeps what was stored", () => {
  const folder = join(scratch(), "data");
  const first = openDataFolder(folder, log);
  first.store.setSetting("key", { a: 1 });
  for (const name of ["", DATABASE_FILE, `${DATABASE_FILE}-wal`])
    expect(statSync(join(folder, name)).mode & 0o077).toBe(0);
  first.close();
  const second = openDataFolder(folder, log);
  expect(second.store.setting("key")).toEqual({ a: 1 });
  second.close();
});

test("a second user of the folder is refused", () => {
  const folder = scratch();
  const first = openDataFolder(folder, log);
  expect(() => openDataFolder(folder, log)).toThrow(/Another Keymoji is already using/);
  first.close();
});

test("data from a newer version is refused untouched", () => {
  const folder = scratch();
  openDataFolder(folder, log).close();
  const file = join(folder, DATABASE_FILE);
  new Database(file).exec("PRAGMA user_version = 999").close();
  const before = readFileSync(file);
  expect(() => openDataFolder(folder, log)).toThrow(/written by a newer Keymoji \(format 999/);
  expect(readFileSync(file).equals(before)).toBe(true);
});

test("a file that is no database is named, and left alone", () => {
  const folder = scratch({ [DATABASE_FILE]: "my notes ".repeat(100) });
  expect(() => openDataFolder(folder, log)).toThrow(/cannot be opened: file is not a database/);
  expect(readFileSync(join(folder, DATABASE_FILE), "utf8")).toContain("my notes");
});
