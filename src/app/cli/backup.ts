import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, realpathSync, renameSync, rmSync } from "node:fs";
import { basename, dirname, join, resolve, sep } from "node:path";
import { messageOf, PlainError } from "../../base/errors.ts";
import type { Config } from "../../config/schema.ts";
import { copyDatabase } from "../../db/backup.ts";
import { CONFIG_OPTION, configFrom, type Subcommand } from "./subcommand.ts";

export const command: Subcommand = {
  options: CONFIG_OPTION,
  takesOperands: true,
  async run(flags, operands) {
    if (operands.length > 1) throw new PlainError("Name one folder to write: keymoji backup FOLDER");
    const stamp = new Date().toISOString().replace(/\.\d+|[-:]/g, "");
    const target = resolve(operands[0] ?? `keymoji-backup-${stamp}`);
    const config = configFrom(flags);
    try {
      backUp(config, target);
    } catch (error) {
      throw error instanceof PlainError
        ? error
        : new PlainError(`The backup could not be written: ${messageOf(error)}.`);
    }
    console.log(`Wrote ${target}. It holds the account's token and keys, so keep it private.`);
    if (config.storage.engine === "redis")
      console.log("Module data, dialogs and rate counters are in Redis, and not in this backup; back Redis up too.");
    return 0;
  },
};

/**
 * Writes to a temporary folder and renames it at the end, so that an interrupted backup cannot be mistaken for a
 * complete one.
 */
function backUp({ dataDir, modules }: Config, target: string): void {
  if (existsSync(target) && readdirSync(target).length > 0)
    throw new PlainError(`${target} is not empty; name a new folder.`);
  if ((target + sep).startsWith(modules.dir + sep))
    throw new PlainError(`${target} is inside the modules folder; name one outside it.`);
  mkdirSync(dirname(target), { recursive: true });
  const draft = mkdtempSync(`${target}.unfinished-`);
  try {
    mkdirSync(join(draft, "data"), { mode: 0o700 });
    copyDatabase(dataDir, join(draft, "data"));
    if (existsSync(modules.dir)) copyModules(modules.dir, join(draft, "community"));
    renameSync(draft, target);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

/**
 * Copies what the loader would read. A module may itself be a symlink, which is followed; symlinks inside it are not.
 * `node_modules` is skipped: `keymoji new` links the Keymoji package there, which in a git clone contains the config
 * and this modules folder.
 */
function copyModules(from: string, to: string): void {
  const filter = (path: string): boolean => basename(path) !== "node_modules";
  mkdirSync(to);
  for (const name of readdirSync(from)) {
    const path = join(from, name);
    // Skips dangling symlinks, which some editors use as lock files.
    if (existsSync(path))
      cpSync(realpathSync(path), join(to, name), { recursive: true, verbatimSymlinks: true, filter });
  }
}
