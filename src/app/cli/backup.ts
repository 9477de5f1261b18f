import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, realpathSync, renameSync, rmSync } from "node:fs";
import { basename, dirname, join, resolve, sep } from "node:path";
import { messageOf, PlainError } from "../../base/errors.ts";
import { peekNamedAccounts } from "../../bot/account-list.ts";
import { ACCOUNTS_FOLDER, MODULES_FOLDER } from "../../config/accounts.ts";
import type { AccountConfig, Config } from "../../config/schema.ts";
import { copyDatabase, hasDatabase } from "../../db/backup.ts";
import { ACCOUNT_OPTIONS, accountIn, configFrom, type Subcommand } from "./subcommand.ts";

export const command: Subcommand = {
  options: ACCOUNT_OPTIONS,
  takesOperands: true,
  async run(flags, operands) {
    if (operands.length > 1) throw new PlainError("Name one folder to write: keymoji backup FOLDER");
    const stamp = new Date().toISOString().replace(/\.\d+|[-:]/g, "");
    const target = resolve(operands[0] ?? `keymoji-backup-${stamp}`);
    const service = configFrom(flags, { needsSecrets: false });
    const config = accountIn(service, flags);
    // An account that has never started has nothing to copy.
    const named = config === service ? peekNamedAccounts(service).filter(({ dataDir }) => hasDatabase(dataDir)) : [];
    try {
      backUp(config, named, target);
    } catch (error) {
      throw error instanceof PlainError
        ? error
        : new PlainError(`The backup could not be written: ${messageOf(error)}.`);
    }
    console.log(
      `Wrote ${target}. It holds ${named.length > 0 ? "the accounts' tokens" : "the account's token"} and keys, so keep it private.`,
    );
    for (const { account, dataDir, modules } of named) {
      const copy = join("data", ACCOUNTS_FOLDER, account);
      if (dataDir !== join(config.dataDir, ACCOUNTS_FOLDER, account))
        console.log(`To restore ${account}, move ${copy} to ${dataDir}.`);
      if (modules.dir !== join(dataDir, MODULES_FOLDER))
        console.log(`To restore the modules of ${account}, move ${join(copy, MODULES_FOLDER)} to ${modules.dir}.`);
    }
    if ([config, ...named].some(({ storage }) => storage.engine === "redis"))
      console.log("Module data, dialogs and rate counters are in Redis, and not in this backup; back Redis up too.");
    return 0;
  },
};

/**
 * Writes to a temporary folder and renames it at the end, so that an interrupted backup cannot be mistaken for a
 * complete one.
 */
function backUp(config: Config, named: AccountConfig[], target: string): void {
  if (existsSync(target) && readdirSync(target).length > 0)
    throw new PlainError(`${target} is not empty; name a new folder.`);
  if ([config, ...named].some(({ modules }) => (target + sep).startsWith(modules.dir + sep)))
    throw new PlainError(`${target} is inside the modules folder; name one outside it.`);
  mkdirSync(dirname(target), { recursive: true });
  const draft = mkdtempSync(`${target}.unfinished-`);
  try {
    copyAccount(config, join(draft, "data"), join(draft, "community"));
    // Each goes where it lies by default, so that putting `data` back restores them all.
    for (const account of named) {
      const folder = join(draft, "data", ACCOUNTS_FOLDER, account.account);
      copyAccount(account, folder, join(folder, MODULES_FOLDER));
    }
    renameSync(draft, target);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

function copyAccount({ dataDir, modules }: Config, toData: string, toModules: string): void {
  mkdirSync(toData, { recursive: true, mode: 0o700 });
  copyDatabase(dataDir, toData);
  if (existsSync(modules.dir)) copyModules(modules.dir, toModules);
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
