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

/** The folder gets its name only when it is whole, so that a backup that was cut short cannot pass for one. */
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
 * A module may be a link, but the loader follows none within one. Nor does it read `node_modules`, where `keymoji new`
 * links to the package, and so in a clone to the config and to this very folder.
 */
function copyModules(from: string, to: string): void {
  const filter = (path: string): boolean => basename(path) !== "node_modules";
  mkdirSync(to);
  for (const name of readdirSync(from)) {
    const path = join(from, name);
    // An editor's lock is a link to nowhere.
    if (existsSync(path))
      cpSync(realpathSync(path), join(to, name), { recursive: true, verbatimSymlinks: true, filter });
  }
}
