import { Refusal } from "../base/errors.ts";
import { nearest } from "../base/suggest.ts";
import { accountConfig } from "../config/accounts.ts";
import type { AccountConfig, ServiceConfig } from "../config/schema.ts";
import { peekSetting } from "../db/peek.ts";

export const ACCOUNTS_KEY = "accounts";

/** What has been done to the accounts while Keymoji ran. It is kept in the top-level data folder. */
export interface AccountChanges {
  added: { name: string; userId?: string | undefined }[];
  disabled: string[];
}

export const NO_CHANGES: AccountChanges = { added: [], disabled: [] };

/** The named accounts. Once the config lists an account that was added, the config decides what it is. */
export function namedAccounts(config: ServiceConfig, { added }: AccountChanges): AccountConfig[] {
  const { accounts = [] } = config;
  const others = added
    .filter(({ name }) => !accounts.some(({ account }) => account === name))
    .map(({ name, userId }) => {
      const own = accountConfig(config, name);
      return { ...own, matrix: { ...own.matrix, userId } };
    });
  return [...accounts, ...others];
}

/** The named accounts, for a command that runs beside the service. */
export function peekNamedAccounts(config: ServiceConfig): AccountConfig[] {
  return namedAccounts(config, peekSetting(config.dataDir, ACCOUNTS_KEY) ?? NO_CHANGES);
}

export function accountNamed(accounts: AccountConfig[], name: string): AccountConfig {
  const found = accounts.find(({ account }) => account === name.toLowerCase());
  if (found) return found;
  const names = accounts.map(({ account }) => account);
  const meant = nearest(name, names);
  const advice = meant
    ? `did you mean ${meant}?`
    : names.length > 0
      ? `there are ${names.join(", ")}.`
      : "none has a name.";
  throw new Refusal("not_found", `There is no account called ${name}; ${advice}`);
}
