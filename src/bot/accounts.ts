import { deferred, Locks } from "../base/async.ts";
import { messageOf, PlainError, Refusal } from "../base/errors.ts";
import { titleOf } from "../config/accounts.ts";
import type { AccountConfig, ServiceConfig } from "../config/schema.ts";
import type { Store } from "../db/store.ts";
import type { AccountInfo } from "../manage/types/accounts.ts";
import type { InputOf } from "../manage/types/operations.ts";
import { appserviceTokenOf, storedSession } from "../matrix/auth/session.ts";
import { outageOf } from "../matrix/client/backoff.ts";
import { expectKey } from "../matrix/crypto/identity/held-key.ts";
import { AccountList } from "./account-list.ts";
import { accountOperations } from "./account-operations.ts";
import { hasAccount } from "./has-account.ts";
import { type OpenAccount, type OpenOptions, openAccount, refuseMisplaced } from "./open-account.ts";
import { addedOwners, setAddedOwners } from "./owners.ts";
import { SharedParts } from "./shared-parts.ts";
import type { BotSupervisor } from "./supervisor.ts";

// Accounts start one after another, so that each finds the builds of those before it and their peaks of memory do not
// add up. One whose homeserver is slow holds the next up for no longer than this.
const STAGGER_MS = 1000;
// How long adding or enabling an account waits to tell how its start went.
const START_TIMEOUT_MS = 15_000;
const LOCK = "accounts";

export interface AccountsOptions extends Omit<OpenOptions, "shared"> {
  config: ServiceConfig;
  /** Runs only these named accounts, and not the top-level one. */
  only?: string[] | undefined;
  /** Reads the config again, with the secrets of the account that is about to be switched on. */
  reread?: ((name: string) => ServiceConfig) | undefined;
}

/** The accounts of one process: the top-level one, whose data folder is always open, and the named ones. */
export class Accounts {
  /** Called for each account when its data folder has been opened, before its bot starts. */
  readonly #onOpened: ((supervisor: BotSupervisor) => void)[] = [];
  readonly #opened = new Map<string, OpenAccount>();
  /** Why an account's data folder could not be opened. */
  readonly #problems = new Map<string, string>();
  readonly #list: AccountList;
  readonly #locks = new Locks();
  readonly #failure = deferred<never>();
  readonly #allOpened = deferred();
  #isStopping = false;

  private constructor(
    private readonly options: AccountsOptions,
    private readonly shared: SharedParts,
    private readonly topLevel: OpenAccount,
  ) {
    this.#list = new AccountList(options.config, this.top.store);
    this.#failure.promise.catch(() => {});
    this.top.admin.add(...accountOperations(this));
  }

  static async open(options: AccountsOptions): Promise<Accounts> {
    const shared = new SharedParts();
    return new Accounts(options, shared, await openAccount(options.config, { ...options, shared }));
  }

  get top(): BotSupervisor {
    return this.topLevel.supervisor;
  }

  /** Those whose data folders are open, the top-level one first. */
  get supervisors(): BotSupervisor[] {
    return [this.top, ...[...this.#opened.values()].map(({ supervisor }) => supervisor)];
  }

  /** Rejects when a bot that was started here has failed, and no other account is left to go on for. */
  get failure(): Promise<never> {
    return this.#failure.promise;
  }

  get canCreateUsers(): boolean {
    return appserviceTokenOf(this.options.config) !== undefined;
  }

  get hasNamed(): boolean {
    return this.#list.all.length > 0;
  }

  /** Whether there are only named accounts, so that the top level holds no more than their list and the panel. */
  get hasOnlyNamed(): boolean {
    return this.hasNamed && this.top.phase === "setup";
  }

  has(name: string): boolean {
    return this.#list.has(name);
  }

  /** Undefined for an account that does not exist, or is not open. */
  find(name: string): BotSupervisor | undefined {
    return this.#opened.get(name.toLowerCase())?.supervisor;
  }

  /** As `find`, but it says why there is none. With no name, it is the top-level account. */
  async require(name: string | undefined): Promise<BotSupervisor> {
    await this.#allOpened.promise;
    if (name === undefined) return this.top;
    const { account } = this.#list.named(name);
    const supervisor = this.find(account);
    if (supervisor) return supervisor;
    throw new Refusal("unavailable", this.#problems.get(account) ?? `The account ${account} is switched off.`);
  }

  /** Calls `listener` for every account that is open, now or later. */
  eachOpened(listener: (supervisor: BotSupervisor) => void): void {
    for (const supervisor of this.supervisors) listener(supervisor);
    this.#onOpened.push(listener);
  }

  list(): AccountInfo[] {
    return this.#list.all.map((config) => this.#describe(config));
  }

  /** Opens and starts the accounts. With `canSetUp`, one that has no way to sign in waits for set-up in the panel. */
  start({ canSetUp }: { canSetUp: boolean }): Promise<void> {
    const { only } = this.options;
    return this.#locks.during(LOCK, async () => {
      const chosen = only ? new Set(only.map((name) => this.#list.named(name))) : this.#list.all;
      for (const config of chosen) if (this.#list.isEnabled(config.account)) await this.#open(config);
      const isDue = ({ config }: BotSupervisor): boolean =>
        config.account === undefined
          ? !only && (hasAccount(config) || !(canSetUp || this.hasNamed))
          : hasAccount(config) || !canSetUp;
      const due = this.supervisors.filter(isDue);
      if (due.length === 0 && !canSetUp) throw new PlainError("No account is switched on and able to start.");
      // Marked now, so that one account's early failure is not taken for the end of them all.
      for (const supervisor of due) supervisor.phase = "starting";
      this.#allOpened.resolve();
      for (const supervisor of due) {
        if (this.#isStopping) break;
        await this.#startBot(supervisor, { mayEndService: true });
        if (supervisor !== due.at(-1)) await supervisor.started(STAGGER_MS);
      }
    });
  }

  /** Resolves once no account is starting. */
  async settled(): Promise<void> {
    await Promise.all(this.supervisors.map((supervisor) => supervisor.started()));
  }

  async stop(): Promise<void> {
    this.#isStopping = true;
    await Promise.all(this.supervisors.map((supervisor) => supervisor.stopBot()));
    await this.#locks.during(LOCK, () => Promise.all([...this.#opened.keys()].map((name) => this.#close(name))));
  }

  /** Frees the top-level data folder. To be called after `stop`. */
  close(): Promise<void> {
    return this.topLevel.close();
  }

  /** Adds an account. With a `userId` the application service creates it; without one it waits for set-up. */
  async add({ name, userId, owners = [] }: InputOf<"accounts.add">): Promise<AccountInfo> {
    if (userId !== undefined && !this.canCreateUsers)
      throw new Refusal(
        "conflict",
        "Only an application service can create a user, and matrix.appserviceToken is not set. Leave the user out, and sign in afterwards.",
      );
    const added = await this.#changing(name, async () => {
      this.#refuseExcluded(name);
      await this.#list.add(name, userId);
      await this.#openAndStart(name, (store) => {
        setAddedOwners(store, [...new Set([...addedOwners(store), ...owners])]);
        if (userId !== undefined) expectKey(store);
      });
    });
    const store = this.find(name)?.store;
    if (added.phase !== "failed" || (store && storedSession(store))) return added;
    // It has never signed in, so the name is freed for another try.
    await this.remove(name);
    throw new Refusal("invalid", added.problem ?? "The account could not start.");
  }

  /** Switching an account on also starts it again if it has failed. Switching it off frees its data folder. */
  setEnabled(given: string, isEnabled: boolean): Promise<AccountInfo> {
    const name = given.toLowerCase();
    return this.#changing(name, async () => {
      const phase = this.find(name)?.phase;
      const isToStart = isEnabled && phase !== "running" && phase !== "starting";
      if (isToStart) this.#refuseExcluded(name);
      if (isToStart && this.options.reread) this.#list.refresh(name, this.options.reread(name));
      await this.#list.setEnabled(this.#list.named(name).account, isEnabled);
      if (isToStart || !isEnabled) await this.#close(name);
      if (isToStart) await this.#openAndStart(name);
    });
  }

  /** Stops an account and forgets it. Its data folder stays, so adding the name again brings it back. */
  remove(given: string): Promise<{ dataDir: string }> {
    return this.#locks.during(LOCK, async () => {
      const { account: name, dataDir } = this.#list.named(given);
      await this.#list.remove(name);
      await this.#close(name);
      return { dataDir };
    });
  }

  // It may well be running on another machine.
  #refuseExcluded(name: string): void {
    const { only } = this.options;
    if (only && !only.some((chosen) => chosen.toLowerCase() === name))
      throw new Refusal("conflict", `Keymoji was started with --account, and runs only ${only.join(", ")} here.`);
  }

  #describe({ account: name, matrix }: AccountConfig): AccountInfo {
    const supervisor = this.find(name);
    const problem = supervisor ? (supervisor.problem ?? outageOf(supervisor.log)) : this.#problems.get(name);
    return {
      name,
      userId: (supervisor && storedSession(supervisor.store)?.userId) ?? matrix.userId,
      phase: supervisor?.phase ?? (problem ? "failed" : "off"),
      problem,
      isInConfig: this.#list.isInConfig(name),
    };
  }

  async #changing(name: string, change: () => Promise<void>): Promise<AccountInfo> {
    await this.#locks.during(LOCK, change);
    await this.find(name)?.started(START_TIMEOUT_MS);
    return this.#describe(this.#list.named(name));
  }

  async #openAndStart(name: string, prepare?: (store: Store) => void): Promise<void> {
    const supervisor = await this.#open(this.#list.named(name));
    if (!supervisor) return;
    if (prepare) await supervisor.store.durably(() => prepare(supervisor.store));
    if (hasAccount(supervisor.config)) await this.#startBot(supervisor, { mayEndService: false });
  }

  async #open(config: AccountConfig): Promise<BotSupervisor | undefined> {
    if (this.#isStopping) return undefined;
    try {
      refuseMisplaced(config, this.options.config);
      // A program's own engine and modules are its top-level account's, since accounts share neither.
      const opened = await openAccount(config, { logFor: this.options.logFor, shared: this.shared });
      this.#opened.set(config.account, opened);
      for (const listener of this.#onOpened) listener(opened.supervisor);
      return opened.supervisor;
    } catch (error) {
      if (!(error instanceof PlainError)) throw error;
      this.#problems.set(config.account, error.message);
      // Not in the top-level account's log, which its owners can read.
      console.error(`The account ${config.account} cannot start. ${error.message}`);
      return undefined;
    }
  }

  async #close(name: string): Promise<void> {
    const opened = this.#opened.get(name);
    this.#opened.delete(name);
    this.#problems.delete(name);
    await opened?.close();
    opened?.supervisor.log.info("stopped");
  }

  async #startBot(supervisor: BotSupervisor, { mayEndService }: { mayEndService: boolean }): Promise<void> {
    const { ended } = await supervisor.startBot();
    ended.catch((error: unknown) => {
      const goesOn = (other: BotSupervisor): boolean =>
        other.phase !== "failed" && (other !== this.top || other.phase !== "setup");
      if (this.hasNamed || !mayEndService) supervisor.log.error(`The bot has stopped: ${messageOf(error)}`);
      if (mayEndService && !this.supervisors.some(goesOn))
        this.#failure.reject(
          this.hasNamed
            ? new PlainError(
                `No account is left running. Last, ${titleOf(supervisor.config)} stopped: ${supervisor.problem}`,
              )
            : error,
        );
    });
  }
}
