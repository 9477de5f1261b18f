import { join } from "node:path";
import { type Deferred, deferred, Locks, within } from "../base/async.ts";
import { messageOf, Refusal } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import type { Secrets } from "../base/secrets.ts";
import type { Config } from "../config/schema.ts";
import type { Store } from "../db/store.ts";
import type { Engine } from "../features/storage/engines/engine.ts";
import { Steps } from "../jobs/steps.ts";
import { Admin } from "../manage/admin.ts";
import type { Actor } from "../manage/operation.ts";
import type { SetupState } from "../manage/types/setup.ts";
import { isPersonalAccount } from "../matrix/personal.ts";
import { Rooms } from "../matrix/rooms.ts";
import { createBot } from "./bot.ts";
import { addedOwners, setAddedOwners } from "./owners.ts";
import type { Parts } from "./parts.ts";
import type { SharedParts } from "./shared-parts.ts";

// Whatever is unfinished by then is in the database, and goes on at the next start.
const LONGEST_STOP_MS = 8000;

export interface SupervisorOptions {
  config: Config;
  store: Store;
  log: Logger;
  secrets: Secrets;
  engine?: Engine | undefined;
  modulePaths?: string[] | undefined;
  shared: SharedParts;
}

/** What outlasts any one run of an account's bot: the data folder, and the operations that work before it signs in. */
export class BotSupervisor {
  readonly config: Config;
  readonly store: Store;
  readonly log: Logger;
  readonly secrets: Secrets;
  readonly admin: Admin;
  /** Called each time that a bot has become ready. `parts.signal` aborts when it stops. */
  readonly onReady: ((parts: Parts) => void)[] = [];
  /** Awaited by `stopBot`, with which the account is closed. A restart of the bot does not call them. */
  readonly onStop: (() => Promise<void> | void)[] = [];
  /** Resolves when a bot has first signed in. */
  readonly signedIn: Deferred<void> = deferred();
  phase: SetupState["phase"] = "setup";
  problem: string | undefined;
  /** The bot's parts, from when it has signed in until it stops. It handles events once the phase is "running". */
  parts: Parts | undefined;
  readonly #locks = new Locks();
  #settled = deferred();
  #stopping: Promise<unknown> | undefined;
  #current: { stop(): void; ended: Promise<void> } | undefined;

  constructor(private readonly options: SupervisorOptions) {
    this.config = options.config;
    this.store = options.store;
    this.log = options.log;
    this.secrets = options.secrets;
    const allows = (roles: readonly string[], userId: string, roomId: string): boolean =>
      this.parts?.access.allows(roles, userId, roomId) ?? this.owners.includes(userId);
    this.admin = new Admin({ allows }, options.store);
  }

  /** The owners that the panel has added to those of the config. A change takes effect at the bot's next start. */
  get addedOwners(): string[] {
    return addedOwners(this.store);
  }

  set addedOwners(owners: string[]) {
    setAddedOwners(this.store, owners);
  }

  get owners(): string[] {
    return [...new Set([...this.config.owners, ...this.addedOwners])];
  }

  /** Performs an operation, the supervisor's own or the running bot's. */
  async perform(name: string, input: unknown, actor: Actor): Promise<unknown> {
    const isReady = this.phase === "running" || this.parts?.admin.find(name)?.worksWhileStarting;
    const admin = this.admin.find(name) ? this.admin : isReady ? this.parts?.admin : undefined;
    if (!admin)
      throw new Refusal(
        "unavailable",
        this.phase === "setup" ? "The bot has no account yet." : "The bot is not running.",
      );
    return admin.perform(name, input, actor, Steps.unrecorded(this.store));
  }

  /** Resolves once the bot is no longer starting, or after `ms`. */
  async started(ms?: number): Promise<void> {
    if (this.phase === "starting") await (ms === undefined ? this.#settled.promise : within(ms, this.#settled.promise));
  }

  /** Starts the bot, after stopping any that runs. `ended` resolves when it stops, and rejects if it cannot go on. */
  startBot(): Promise<{ ended: Promise<void> }> {
    return this.#locks.during("bot", async () => {
      await this.#stop();
      const asked = deferred<undefined>();
      const ended = this.#run(asked.promise);
      this.#current = { stop: () => asked.resolve(undefined), ended: ended.catch(() => {}) };
      return { ended };
    });
  }

  /** Stops the bot for good. */
  async stopBot(): Promise<void> {
    this.#stopping ??= Promise.all([
      this.#locks.during("bot", () => this.#stop()),
      ...this.onStop.map((listener) => listener()),
    ]);
    await this.#stopping;
  }

  async #stop(): Promise<void> {
    this.#current?.stop();
    await this.#current?.ended;
  }

  async #run(asked: Promise<undefined>): Promise<void> {
    if (this.#stopping) return;
    const { store, log, secrets } = this;
    const config = { ...this.config, owners: this.owners };
    const requests = new AbortController();
    const { shared, engine, modulePaths } = this.options;
    const { builds, siblings } = shared;
    let leave: (() => void) | undefined;
    this.phase = "starting";
    this.problem = undefined;
    try {
      const { connect } = await import("../matrix/client/connect.ts");
      const connecting = connect({ config, store, rooms: new Rooms(store), log, secrets, signal: requests.signal });
      const homeserver = await Promise.race([connecting, asked]);
      if (!homeserver) return;
      leave = siblings.add(homeserver.userId, isPersonalAccount(config, homeserver.userId));
      const bot = createBot({
        ...{ config, store, log, secrets, homeserver, engine, modulePaths, builds, siblings },
        pool: shared.poolFor(config.limits),
        cacheDir: join(config.dataDir, "cache"),
        isService: true,
      });
      this.parts = bot.parts;
      this.signedIn.resolve();
      const work = bot
        .start()
        .then(() => this.#ready(bot.parts))
        .then(() => bot.ended);
      await Promise.race([work, asked]).finally(() => {
        this.phase = "starting";
        return within(LONGEST_STOP_MS, bot.stop());
      });
    } catch (error) {
      this.phase = "failed";
      this.problem = secrets.mask(messageOf(error));
      throw error;
    } finally {
      this.parts = undefined;
      this.#noteSettled();
      leave?.();
      requests.abort();
    }
  }

  #noteSettled(): void {
    this.#settled.resolve();
    this.#settled = deferred();
  }

  async #ready(parts: Parts): Promise<void> {
    const { registry, builder, userId, signal } = parts;
    if (signal.aborted) return;
    this.phase = "running";
    this.#noteSettled();
    for (const listener of this.onReady) listener(parts);
    const modules = registry.modules.filter((module) => module.isAvailable).map(({ name }) => name);
    // A supervisor may be waiting for this line, whatever the log's level.
    this.log.child({}, { level: "info" }).info({ userId, modules }, "ready");
    await builder.prune(registry.modules.map(({ bundle }) => bundle));
  }
}
