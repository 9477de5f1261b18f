import type { RoomSettings } from "../access/room-settings.ts";
import { deferred, within } from "../base/async.ts";
import type { Clock } from "../base/clock.ts";
import { messageOf } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import type { Secrets } from "../base/secrets.ts";
import type { Config } from "../config/schema.ts";
import type { ModuleValues } from "../data/module-data.ts";
import type { Keyboards } from "../keyboards/keyboards.ts";
import { Preferences } from "../languages/preferences.ts";
import { Translations } from "../languages/translations.ts";
import { mapStack } from "../loader/trace.ts";
import { type Bundle, ModuleError } from "../loader/types.ts";
import type { HostCallTable } from "../sandbox/host-calls.ts";
import { type Ending, Instance } from "../sandbox/instance.ts";
import type { Placement, SandboxPool } from "../sandbox/pool.ts";
import type { Caller, Occasion } from "../sandbox/run.ts";
import type { Fault } from "../sandbox/wire.ts";
import type { ModuleInfo } from "../sdk/operations/modules.ts";
import type { Hook, Invocation } from "../sdk/protocol.ts";
import type { Inbox } from "../store/inbox.ts";
import type { Quota } from "../store/quota.ts";
import { Steps } from "../store/steps.ts";
import type { Store } from "../store/store.ts";
import { Versions } from "../workflows/versions.ts";
import { failureOf, loadError } from "./endings.ts";
import { emptyManifest, fold, keyOf, type Manifest, parseManifest, reachOf } from "./manifest.ts";
import type { Reporter } from "./reporter.ts";
import type { Selection } from "./selection.ts";

const MOST_FAULTS = 3;
const FAULT_WINDOW_MS = 10 * 60_000;
const LOAD_PATIENCE_MS = 30_000;
const STOP_PATIENCE_MS = 2000;
const RETIRE_PATIENCE_MS = 5000;
const HANDLER_PATIENCE_MS = 15 * 60_000;

export interface ModuleParts {
  config: Config;
  userId: string;
  store: Store;
  inbox: Inbox;
  quota: Quota;
  pool: SandboxPool;
  calls: HostCallTable;
  settings: ModuleValues;
  keyboards: Keyboards;
  reporter: Reporter;
  selection: Selection;
  registry: { reindex(): void };
  /** Replacements for modules' services, which only a test gives. */
  services?: Record<string, string> | undefined;
  roomSettings: RoomSettings;
  secrets: Secrets;
  clock: Clock;
  log: Logger;
}

export interface ModuleSpec {
  bundle: Bundle;
  /** Its file, folder or zip. */
  path: string;
  builtin: boolean;
  /** What its review showed, if these are the files that were reviewed. */
  reach: string[] | undefined;
}

/** `unavailable`: the module has failed, is disabled, or has been stopped. */
export type Result = Exclude<Ending, { status: "interrupted" }> | { status: "unavailable" };

/** One module, from its first load to its stop. After a fault it starts a new instance, and in the end gives up. */
export class LoadedModule implements Caller {
  readonly bundle: Bundle;
  readonly path: string;
  readonly builtin: boolean;
  readonly key: string;
  readonly name: string;
  readonly permissions: readonly string[];
  readonly requires: readonly string[];
  readonly translations: Translations;
  state: ModuleInfo["state"] = "loading";
  problem: string | undefined;
  manifest: Manifest = emptyManifest();
  readonly usage = { calls: 0, errors: 0, cpuMs: 0, memoryBytes: 0 };
  readonly #running = new Set<Promise<Ending>>();
  #instance: Instance | undefined;
  #placement: Placement;
  #loading = deferred();
  #successor: Promise<LoadedModule | undefined> | undefined;
  #faults: number[] = [];
  #loadFault: Fault | undefined;
  /** What the first instance declared. A later one cannot widen it. */
  #first: Manifest | undefined;
  #online = false;
  #stopped = false;

  constructor(
    private readonly spec: ModuleSpec,
    private readonly parts: ModuleParts,
  ) {
    const { meta } = spec.bundle;
    this.bundle = spec.bundle;
    this.path = spec.path;
    this.builtin = spec.builtin;
    this.name = meta.name;
    this.key = keyOf(spec.bundle);
    this.permissions = meta.permissions;
    this.requires = Object.keys(meta.requires).map(fold);
    this.translations = new Translations(spec.bundle);
    this.#placement = spec.builtin ? "builtin" : "shared";
  }

  /** Whether an event for it will be handled, by it or by the version that is taking its place. */
  get isAvailable(): boolean {
    return (!this.#stopped || this.#successor !== undefined) && (this.state === "running" || this.state === "loading");
  }

  /** Resolves when it has finished loading, for good or ill. */
  get settled(): Promise<void> {
    return this.#loading.promise;
  }

  get isBusy(): boolean {
    return this.#instance?.isBusy === true;
  }

  /** Evaluates the module and constructs its class, but runs no hook. Throws a `ModuleError`. */
  async define(): Promise<void> {
    const { config, userId, settings, secrets, selection, services } = this.parts;
    const values = settings.all(this.key);
    const handlers = selection.handlersOf(this.key);
    let ending: Ending;
    do {
      this.#instance = this.#instantiate();
      ending = await this.#invoke(
        { kind: "load", userId, logRoom: config.logRoom, config: values, handlers, services },
        LOAD_PATIENCE_MS,
      );
    } while (!this.#succeeded(ending, "loading"));
    if (!this.#first) {
      const declared = ending.status === "done" && ending.value;
      this.#first = this.#approved(parseManifest(declared, this.bundle, handlers));
      const warnings = this.translations.warnings(declared);
      if (warnings.length > 0) this.parts.reporter.report("warn", this.name, warnings.join("\n"));
    }
    this.redeclare(this.#first);
    new Versions(this.parts, this.key).requireUnchanged(this.manifest.workflows, this.bundle.label);
    for (const key of this.manifest.secretKeys) secrets.add(values[key], `${this.key} ${key}`);
  }

  redeclare(manifest: Manifest): void {
    const wasInUse = this.manifest.isLive;
    this.manifest = manifest;
    if (wasInUse) this.parts.registry.reindex();
  }

  /** Runs `onInstall` and `onLoad`. It resolves either way; `state` says how it went. */
  activate(): Promise<void> {
    return this.#settle(this.#runLoadHooks());
  }

  /** Runs `onStart`, now and after every later restart. */
  async goOnline(): Promise<void> {
    this.#online = true;
    await this.settled;
    if (this.state !== "running" || !this.manifest.hooks.includes("onStart")) return;
    this.#reportHook("onStart", await this.#invoke({ kind: "hook", hook: "onStart" }, HANDLER_PATIENCE_MS));
  }

  /** Runs a handler. One that is cut short by another's fault, or by an upgrade, runs again from its journal. */
  async run(invocation: Invocation, occasion: Occasion | undefined, steps: () => Steps): Promise<Result> {
    for (;;) {
      while (this.state === "loading" && !this.#stopped) await this.settled;
      const successor = this.#successor && (await this.#successor);
      if (successor && successor !== this) return successor.run(invocation, occasion, steps);
      if (this.#stopped || this.#successor || this.state !== "running") return { status: "unavailable" };
      const running = this.#invoke(invocation, HANDLER_PATIENCE_MS, steps(), occasion);
      this.#running.add(running);
      const ending = await running.finally(() => this.#running.delete(running));
      if (ending.status === "interrupted") continue;
      this.usage.calls++;
      if (ending.status === "error" || ending.status === "fault") this.usage.errors++;
      return ending;
    }
  }

  /** Gives running handlers a moment to finish, and stops. Those that come later go to the successor. */
  async retire(successor: Promise<LoadedModule | undefined>): Promise<void> {
    if (!this.isAvailable) return;
    this.#successor = successor;
    await within(RETIRE_PATIENCE_MS, Promise.all(this.#running));
    await this.stop();
  }

  /** Marks a module that is not running as one that the owner has switched off. */
  disable(): Promise<void> {
    this.problem = undefined;
    return this.#halt("disabled");
  }

  fail(error: unknown): void {
    this.#giveUp("failed", this.parts.secrets.mask(messageOf(error)));
  }

  /** A handler for which there is no event to record against. */
  ask(invocation: Invocation): Promise<Result> {
    return this.run(invocation, undefined, () => Steps.unrecorded(this.parts.store));
  }

  async stop(): Promise<void> {
    const runsHook = !this.#stopped && this.state === "running" && this.manifest.hooks.includes("onStop");
    this.#stopped = true;
    this.#loading.resolve();
    if (runsHook) this.#reportHook("onStop", await this.#invoke({ kind: "hook", hook: "onStop" }, STOP_PATIENCE_MS));
    this.#instance?.stop();
  }

  /** An error or a fault in the author's terms, with its trace. */
  describe(message: string, stack = ""): string {
    return `${message}\n${mapStack(this.bundle, stack)}`.trimEnd();
  }

  #instantiate(): Instance {
    const { pool, calls, log, config } = this.parts;
    this.#instance?.stop();
    this.#loadFault = undefined;
    return new Instance({
      pool,
      calls,
      log,
      memoryLimit: config.limits.memory,
      caller: this,
      placement: this.#placement,
      code: this.bundle.code,
      locales: this.translations.forRuns(new Preferences(this.parts.store)),
      onUsage: (cpuMs, memoryBytes) => Object.assign(this.usage, { cpuMs: this.usage.cpuMs + cpuMs, memoryBytes }),
      onLost: (fault) => this.#onLost(fault),
    });
  }

  #invoke(invocation: Invocation, patienceMs: number, steps?: Steps, occasion?: Occasion): Promise<Ending> {
    const { store, roomSettings } = this.parts;
    const request = {
      invocation,
      occasion,
      patienceMs,
      prefix: roomSettings.prefixOf(occasion?.roomId),
      steps: steps ?? Steps.unrecorded(store),
    };
    return this.#instance?.invoke(request) ?? Promise.resolve({ status: "interrupted" });
  }

  /** False when a neighbour's fault cut the step short, so that it must be taken again. Throws when it failed. */
  #succeeded(ending: Ending, step: string): boolean {
    if (ending.status === "done") return true;
    if (ending.status === "interrupted" && !this.#loadFault && !this.#stopped) return false;
    throw loadError(this.bundle, step, this.#loadFault ? { status: "fault", fault: this.#loadFault } : ending);
  }

  // A class can decide what to declare when it runs, and so could hide a watcher from its review.
  #approved(manifest: Manifest): Manifest {
    const { reach, bundle } = this.spec;
    const hidden = reach ? reachOf(manifest).filter((item) => !reach.includes(item)) : [];
    if (hidden.length === 0) return manifest;
    const message = `it declares more than its review showed (${hidden.join("; ")}); a class must declare the same each time`;
    throw new ModuleError(bundle.label, [{ at: bundle.classAt, message }]);
  }

  async #runLoadHooks(): Promise<void> {
    const versions = new Versions(this.parts, this.key);
    await this.#closeClosureKeyboards();
    await versions.save(this.manifest.workflows, { seal: false });
    while (!((await this.#install()) && (await this.#hook("onLoad")))) await this.define();
    await versions.save(this.manifest.workflows, { seal: true });
  }

  async #install(): Promise<boolean> {
    const { store, inbox, clock } = this.parts;
    if (store.get("SELECT 1 FROM modules WHERE module = ?", this.key)) return true;
    // With a journal, an onInstall that a crash cuts short still takes effect once.
    const job = await inbox.open(`install ${this.key}`, { kind: "install" });
    if (!(await this.#hook("onInstall", job.steps(this.key)))) return false;
    await job.finish(() =>
      store.run("INSERT INTO modules (module, installed_at) VALUES (?, ?)", this.key, clock.now()),
    );
    return true;
  }

  async #hook(hook: Hook, steps?: Steps): Promise<boolean> {
    if (!this.manifest.hooks.includes(hook)) return true;
    return this.#succeeded(await this.#invoke({ kind: "hook", hook }, LOAD_PATIENCE_MS, steps), hook);
  }

  #reportHook(hook: Hook, ending: Ending): void {
    if (ending.status !== "error" && ending.status !== "usage") return;
    const { reason, stack } = failureOf(ending);
    this.parts.reporter.report("error", this.name, this.describe(`${hook} failed: ${reason}`, stack));
  }

  async #settle(loading: Promise<void>): Promise<void> {
    try {
      await loading;
      this.state = "running";
      this.#loading.resolve();
    } catch (error) {
      if (!this.#stopped) this.fail(error);
    }
  }

  #giveUp(state: "failed" | "disabled", problem: string): void {
    this.problem = problem;
    this.parts.reporter.report(
      "error",
      this.name,
      `The module ${state === "failed" ? "failed to load" : "is disabled"}: ${problem}`,
    );
    void this.#halt(state);
  }

  #halt(state: "failed" | "disabled"): Promise<void> {
    this.state = state;
    this.usage.memoryBytes = 0;
    this.#instance?.stop();
    this.#loading.resolve();
    return this.#closeClosureKeyboards();
  }

  #onLost(fault: Fault | undefined): void {
    this.#loadFault = fault;
    if (this.state !== "running" || this.#stopped) return;
    if (fault) {
      const now = this.parts.clock.now();
      this.#faults = [...this.#faults.filter((at) => now - at < FAULT_WINDOW_MS), now];
      this.#placement = "alone";
      this.parts.reporter.report(
        "error",
        this.name,
        this.describe(`The module was stopped: ${fault.reason}`, fault.stack),
      );
      if (this.#faults.length >= MOST_FAULTS) {
        this.#giveUp("disabled", `it was stopped ${MOST_FAULTS} times in ten minutes, last because ${fault.reason}`);
        return;
      }
    }
    this.state = "loading";
    this.#loading = deferred();
    void this.#settle(this.define().then(() => this.#runLoadHooks()));
    if (this.#online) void this.goOnline();
  }

  async #closeClosureKeyboards(): Promise<void> {
    const { store, keyboards } = this.parts;
    await store.durably(() => {
      for (const keyboard of keyboards.table.withClosures(this.key)) keyboards.close(keyboard);
    });
  }
}
