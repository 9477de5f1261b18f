import { join } from "node:path";
import { nameOf, sectionOf } from "./keys.ts";
import { type AccountConfig, type Config, configSchema, type ServiceConfig } from "./schema.ts";

/** The folder, within a data folder, that holds the named accounts' own. */
export const ACCOUNTS_FOLDER = "accounts";
/** Where a named account's modules lie by default, within its data folder. */
export const MODULES_FOLDER = "modules";

/** These say who an account is and what it runs, so a named account does not take them from the top level. */
const OWN_KEYS = [
  ...["userId", "password", "accessToken", "recoveryKey", "personal", "name", "avatar"].map((name) => `matrix.${name}`),
  ...["include", "install", "settings"].map((name) => `modules.${name}`),
  "logRoom",
];

/** The values that an account has been given, and which keys they are. */
export interface Overrides {
  config: Config;
  keys: string[];
}

const holderOf = (config: Config, key: string): object =>
  sectionOf(key) ? Reflect.get(config, sectionOf(key)) : config;

function copy(keys: string[], from: Config, to: Config): void {
  for (const key of keys) Reflect.set(holderOf(to, key), nameOf(key), Reflect.get(holderOf(from, key), nameOf(key)));
}

/** A named account's config: the top level's, with the account's own folders and prefix, and then its overrides. */
export function accountConfig(service: ServiceConfig, account: string, overrides?: Overrides): AccountConfig {
  const { accounts: _, sharesModulesDir: __, ...top } = service;
  const config: AccountConfig = { ...structuredClone(top), account };
  copy(OWN_KEYS, configSchema.parse({}), config);
  config.dataDir = join(top.dataDir, ACCOUNTS_FOLDER, account);
  if (overrides) copy(overrides.keys, overrides.config, config);
  // The token is for one homeserver, and must never be sent to another.
  if (config.matrix.homeserver !== top.matrix.homeserver && !overrides?.keys.includes("matrix.appserviceToken"))
    config.matrix.appserviceToken = undefined;
  if (!overrides?.keys.includes("modules.dir")) config.modules.dir = join(config.dataDir, MODULES_FOLDER);
  if (!overrides?.keys.includes("storage.prefix")) config.storage.prefix += `account:${account}:`;
  return config;
}

export function titleOf({ account }: Pick<Config, "account">): string {
  return account === undefined ? "the top-level account" : `the account ${account}`;
}

/** What no two accounts may have in common. */
export function clashesAmong(configs: Config[]): string[] {
  const unique: [key: string, read: (config: Config) => string | undefined][] = [
    ["matrix.userId", ({ matrix }) => matrix.userId?.toLowerCase()],
    ["matrix.accessToken", ({ matrix }) => matrix.accessToken],
    ["dataDir", ({ dataDir }) => dataDir],
  ];
  return unique.flatMap(([key, read]) =>
    configs.flatMap((config) => {
      const first = read(config) === undefined ? config : configs.find((other) => read(other) === read(config));
      return first && first !== config
        ? [`${titleOf(config)} has the same ${key} as ${titleOf(first)}; give each its own`]
        : [];
    }),
  );
}

/** Joins the accounts' configs into one. */
export function serviceConfig(top: Config, accounts: AccountConfig[]): ServiceConfig {
  if (accounts.length === 0) return top;
  const all = [top, ...accounts];
  const marked = <C extends Config>(config: C): C =>
    all.some((other) => other !== config && other.modules.dir === config.modules.dir)
      ? { ...config, sharesModulesDir: true }
      : config;
  return { ...marked(top), accounts: accounts.map(marked) };
}
