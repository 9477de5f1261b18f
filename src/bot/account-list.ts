import { Refusal } from "../base/errors.ts";
import { nearest } from "../base/suggest.ts";
import { accountConfig, clashesAmong } from "../config/accounts.ts";
import type { AccountConfig, ServiceConfig } from "../config/schema.ts";
import { peekSetting } from "../db/peek.ts";
import type { Store } from "../db/store.ts";

const CHANGES_KEY = "accounts";

/** What has been done to the accounts while Keymoji ran. It is kept in the top-level data folder. */
interface Changes {
  added: { name: string; userId?: string | undefined }[];
  disabled: string[];
}

const NO_CHANGES: Changes = { added: [], disabled: [] };

/** Once the config lists an account that was added, the config decides what it is. */
function namedAccounts(config: ServiceConfig, { added }: Changes): AccountConfig[] {
  const { accounts = [] } = config;
  const others = added
    .filter(({ name }) => !accounts.some(({ account }) => account === name))
    .map(({ name, userId }) => {
      const own = accountConfig(config, name);
      return { ...own, matrix: { ...own.matrix, userId } };
    });
  return [...accounts, ...others];
}

const peekChanges = ({ dataDir }: ServiceConfig): Changes => peekSetting(dataDir, CHANGES_KEY) ?? NO_CHANGES;

/** The named accounts, for a command that runs beside the service. */
export function peekNamedAccounts(config: ServiceConfig): AccountConfig[] {
  return namedAccounts(config, peekChanges(config));
}

export function peekDisabled(config: ServiceConfig): string[] {
  return peekChanges(config).disabled;
}

export function accountNamed(accounts: readonly AccountConfig[], name: string): AccountConfig {
  const found = accounts.find(({ account }) => account === name.toLowerCase());
  if (found) return found;
  const names = accounts.map(({ account }) => account);
  const meant = nearest(name, names);
  const known = names.length > 0 ? `there are ${names.join(", ")}.` : "none has a name.";
  throw new Refusal("not_found", `There is no account called ${name}; ${meant ? `did you mean ${meant}?` : known}`);
}

/** Which named accounts there are, by the config and by what was added since, and which are switched off. */
export class AccountList {
  #changes: Changes;
  #all: AccountConfig[];

  constructor(
    private config: ServiceConfig,
    private readonly store: Store,
  ) {
    this.#changes = store.setting(CHANGES_KEY) ?? NO_CHANGES;
    this.#all = namedAccounts(config, this.#changes);
  }

  get all(): readonly AccountConfig[] {
    return this.#all;
  }

  has(name: string): boolean {
    return this.#all.some(({ account }) => account === name.toLowerCase());
  }

  named(name: string): AccountConfig {
    return accountNamed(this.#all, name);
  }

  isInConfig(name: string): boolean {
    return this.config.accounts?.some(({ account }) => account === name) === true;
  }

  isEnabled(name: string): boolean {
    return !this.#changes.disabled.includes(name);
  }

  setEnabled(name: string, isEnabled: boolean): Promise<void> {
    const others = this.#changes.disabled.filter((other) => other !== name);
    return this.#save({ ...this.#changes, disabled: isEnabled ? others : [...others, name] });
  }

  async add(name: string, userId: string | undefined): Promise<void> {
    if (this.has(name)) throw new Refusal("conflict", `There is already an account called ${name}.`);
    const { added, disabled } = this.#without(name);
    const changes = { added: [...added, { name, userId }], disabled };
    this.#refuseClash(this.config, changes);
    await this.#save(changes);
  }

  async remove(name: string): Promise<void> {
    if (this.isInConfig(name))
      throw new Refusal("conflict", `The config lists ${name}; switch it off here, and take it out of the config.`);
    await this.#save(this.#without(name));
  }

  /** Takes one account from a config that has been read again, if that lists it. */
  refresh(name: string, fresh: ServiceConfig): void {
    const { accounts = [] } = this.config;
    const entry = fresh.accounts?.find(({ account }) => account === name);
    if (!entry) return;
    const listed = this.isInConfig(name)
      ? accounts.map((old) => (old.account === name ? entry : old))
      : [...accounts, entry];
    const config = { ...this.config, accounts: listed };
    this.#refuseClash(config, this.#changes);
    this.config = config;
    this.#all = namedAccounts(config, this.#changes);
  }

  #without(name: string): Changes {
    const { added, disabled } = this.#changes;
    return {
      added: added.filter((other) => other.name !== name),
      disabled: disabled.filter((other) => other !== name),
    };
  }

  #refuseClash(config: ServiceConfig, changes: Changes): void {
    const [clash] = clashesAmong([config, ...namedAccounts(config, changes)]);
    if (clash) throw new Refusal("conflict", `That cannot be done: ${clash}.`);
  }

  async #save(changes: Changes): Promise<void> {
    await this.store.durably(() => this.store.setSetting(CHANGES_KEY, changes));
    this.#changes = changes;
    this.#all = namedAccounts(this.config, changes);
  }
}
