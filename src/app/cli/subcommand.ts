import { PlainError } from "../../base/errors.ts";
import { accountNamed, peekNamedAccounts } from "../../bot/account-list.ts";
import { hasAccount } from "../../bot/has-account.ts";
import { type LoadOptions, loadConfig } from "../../config/load.ts";
import { type Config, configSchema, type ServiceConfig } from "../../config/schema.ts";

export type Flags = Record<string, string | boolean | string[] | undefined>;

export interface Subcommand {
  options: Record<string, { type: "string" | "boolean"; short?: string; multiple?: boolean }>;
  takesOperands?: boolean;
  /** Resolves to the exit status. */
  run(flags: Flags, operands: string[]): Promise<number>;
}

export const CONFIG_OPTION: Subcommand["options"] = { config: { type: "string", short: "c" } };

export const ACCOUNT_OPTIONS: Subcommand["options"] = { ...CONFIG_OPTION, account: { type: "string", short: "a" } };

type Needs = Pick<LoadOptions, "needsSecrets">;

export function configFrom({ config: file }: Flags, needs: Needs = {}): ServiceConfig {
  return loadConfig({ ...(typeof file === "string" && { file }), env: process.env, cwd: process.cwd(), ...needs });
}

/** The config of the account that `--account` names, or else the top-level one's. */
export function accountIn(config: ServiceConfig, { account }: Flags): Config {
  return typeof account === "string" ? accountNamed(peekNamedAccounts(config), account) : config;
}

/** As `accountIn`, for a command that would seem to work on a top level that has no account, and do nothing. */
export function existingAccountIn(config: ServiceConfig, flags: Flags): Config {
  const names = flags.account === undefined && !hasAccount(config) ? peekNamedAccounts(config) : [];
  if (names.length === 0) return accountIn(config, flags);
  throw new PlainError(`Say which account with --account: ${names.map(({ account }) => account).join(", ")}.`);
}

/** For a command that signs in or out, and so needs that one account's secrets. */
export function accountFrom(flags: Flags): Config {
  const needsSecrets = (name: string): boolean => name === textOf(flags.account)?.toLowerCase();
  return accountIn(configFrom(flags, { needsSecrets }), flags);
}

/**
 * The config for a bot that only tries or inspects modules: the defaults unless a file is named, and never the real
 * bot's storage.
 */
export function scratchConfigFrom(flags: Flags): Config {
  const defaults = configSchema.parse({});
  return flags.config ? { ...configFrom(flags, { needsSecrets: false }), storage: defaults.storage } : defaults;
}

export function textsOf(flag: Flags[string]): string[] {
  return Array.isArray(flag) ? flag : [];
}

export function textOf(flag: Flags[string]): string | undefined {
  return typeof flag === "string" ? flag : undefined;
}

/** Aborts at the first SIGTERM or SIGINT. */
export function onTermination(): AbortSignal {
  const controller = new AbortController();
  // One Ctrl-C can arrive twice, from the terminal and again from npm, so a second signal does not force an exit.
  for (const signal of ["SIGTERM", "SIGINT"]) process.on(signal, () => controller.abort());
  return controller.signal;
}
