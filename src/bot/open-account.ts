import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { PlainError } from "../base/errors.ts";
import { createLogger, type Logger } from "../base/log.ts";
import { Secrets } from "../base/secrets.ts";
import { ACCOUNTS_FOLDER, MODULES_FOLDER } from "../config/accounts.ts";
import type { AccountConfig, Config } from "../config/schema.ts";
import { hasDatabase } from "../db/backup.ts";
import { openDataFolder } from "../db/open.ts";
import { BotSupervisor, type SupervisorOptions } from "./supervisor.ts";

export interface OpenOptions extends Pick<SupervisorOptions, "engine" | "modulePaths" | "shared"> {
  /** Where the account logs, if not to standard output. */
  logFor?: ((config: Config) => Logger) | undefined;
}

/** An account whose data folder is open. */
export interface OpenAccount {
  supervisor: BotSupervisor;
  /** Stops its bot, and frees the folder. */
  close(): Promise<void>;
}

export async function openAccount(
  config: Config,
  { logFor, engine, modulePaths, shared }: OpenOptions,
): Promise<OpenAccount> {
  const secrets = new Secrets();
  const log = logFor?.(config) ?? (await createLogger(config.logLevel, secrets, 1, config.account));
  const { store, close } = openDataFolder(config.dataDir, log);
  const supervisor = new BotSupervisor({ config, store, log, secrets, engine, modulePaths, shared });
  return {
    supervisor,
    async close() {
      await supervisor.stopBot();
      close();
    },
  };
}

/**
 * A restored backup has each account's data and modules in their default places, and so has an account that was given
 * other folders later. Starting without them would pass over commands for good.
 */
export function refuseMisplaced({ account, dataDir, modules }: AccountConfig, top: Config): void {
  const usual = join(top.dataDir, ACCOUNTS_FOLDER, account);
  if (!hasDatabase(dataDir) && hasDatabase(usual))
    throw new PlainError(`Its data lies in ${usual}, but its dataDir is ${dataDir}; move it there, or delete it.`);
  const kept = join(dataDir, MODULES_FOLDER);
  if (!existsSync(modules.dir) && existsSync(kept) && readdirSync(kept).length > 0)
    throw new PlainError(`Its modules lie in ${kept}, but its modules.dir is ${modules.dir}; move them there.`);
}
