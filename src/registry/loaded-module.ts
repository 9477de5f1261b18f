import type { Clock } from "../base/clock.ts";
import { messageOf } from "../base/errors.ts";
import type { Logger } from "../base/log.ts";
import type { Secrets } from "../base/secrets.ts";
import type { Config } from "../config/schema.ts";
import type { ModuleValues } from "../data/module-data.ts";
import type { Keyboards } from "../keyboards/keyboards.ts";
import { locate, mapStack } from "../loader/trace.ts";
import { type Bundle, ModuleError } from "../loader/types.ts";
import type { HostCallTable } from "../sandbox/host-calls.ts";
import { type Ending, Instance } from "../sandbox/instance.ts";
import type { Placement, SandboxPool } from "../sandbox/pool.ts";
import type { Caller, Occasion } from "../sandbox/run.ts";
import type { Fault } from "../sandbox/wire.ts";
import type { ModuleInfo } from "../sdk/operations/modules.ts";
import type { Hook, Invocation } from "../sdk/protocol.ts";
import type { Inbox } from "../store/inbox.ts";
import { Steps } from "../store/steps.ts";
import type { Store } from "../store/store.ts";
import { fold, type Manifest, parseManifest } from "./manifest.ts";
import type { Reporter } from "./reporter.ts";

const MOST_FAULTS = 3;
const FAULT_WINDOW_MS = 10 * 60_000;
const LOAD_PATIENCE_MS = 30_000;
const STOP_PATIENCE_MS = 2000;
const HANDLER_PATIENCE_MS = 15 * 60_000;

export interface ModuleParts {
  config: Config;
  userId: string;
  store: Store;
  inbox: Inbox;
  pool: SandboxPool;
  calls: HostCallTable;
  settings: ModuleValues;
  keyboards: Keyboards;
  reporter: Reporter;
  secrets: Secrets;
  clock: Clock;
  log: Logger;
}

/** `unavailable`: the module has failed, is disabled, or has been stopped. */
export type Result = Exclude<Ending, { status: "interrupted" }> | { status: "unavailable" };

/** One module, from its first load to its stop. After a fault it starts a new instance, and in the end gives up. */
export class LoadedModule implements Caller {
  readonly key: string;
  readonly name: string;
  readonly permissions: readonly string[];
  state: ModuleInfo["state"] = "loading";
  problem: string | undefined;
  readonly usage = { cpuMs: 0, memoryBytes: 0 };
  #manifest: Manifest | undefined;
  #instance: Instance | undefined;
  #placement: Placement;
  #ready: Promise<void> = Promise.resolve();
  #faults: number[] = [];
  #loadFault: Fault | undefined;
  #online = false;
  #stopped = false;

  constructor(
    readonly bundle: Bundle,
    readonly builtin: boolean,
    private readonly parts: ModuleParts,
  ) {
    this.name = bundle.meta.name;
    this.key = fold(this.name);
    this.permissions = bundle.meta.permissions;
    this.#placement = builtin ? "builtin" : "shared";
  }

  /** What the first instance declared. A later one cannot widen it. */
  get manifest(): Manifest {
    if (!this.#manifest) throw new Error(`${this.name} has not been defined`);
    return this.#manifest;
  }

  get isAvailable(): boolean {
    return !this.#stopped && (this.state === "running" || this.state === "loading");
  }

  get isBusy(): boolean {
    return this.#instance?.isBusy === true;
  }

  /** Evaluates the module and constructs its class, but runs no hook. Throws a `ModuleError`. */
  async define(): Promise<void> {
    const { config, userId, settings, secrets } = this.parts;
    const values = settings.all(this.key);
    let ending: Ending;
    do {
      this.#instance = this.#instantiate();
      ending = await this.#invoke({ kind: "load", userId, logRoom: config.logRoom, config: values }, LOAD_PATIENCE_MS);
    } while (!this.#succeeded(ending, "loading"));
    this.#manifest ??= parseManifest(ending.status === "done" && ending.value, this.bundle);
    for (const key of this.#manifest.secretKeys) secrets.add(values[key], `${this.key} ${key}`);
  }

  /** Runs `onInstall` and `onLoad`. It resolves either way; `state` says how it went. */
  activate(): Promise<void> {
    this.#ready = this.#settle(this.#runLoadHooks());
    return this.#ready;
  }

  /** Runs `onStart`, now and after every later restart. */
  async goOnline(): Promise<void> {
    this.#online = true;
    await this.#ready;
    if (this.state !== "running" || !this.manifest.hooks.includes("onStart")) return;
    this.#reportHook("onStart", await this.#invoke({ kind: "hook", hook: "onStart" }, HANDLER_PATIENCE_MS));
  }

  /** Runs a handler. One that another's fault cuts short runs again, from its journal. */
  async run(invocation: Invocation, occasion: Occasion | undefined, steps: () => Steps): Promise<Result> {
    for (;;) {
      while (this.state === "loading" && !this.#stopped) await this.#ready;
      if (!this.isAvailable) return { status: "unavailable" };
      const ending = await this.#invoke(invocation, HANDLER_PATIENCE_MS, steps(), occasion);
      if (ending.status !== "interrupted") return ending;
    }
  }

  /** A handler for which there is no event to record against. */
  ask(invocation: Invocation): Promise<Result> {
    return this.run(invocation, undefined, () => Steps.unrecorded(this.parts.store));
  }

  async stop(): Promise<void> {
    const runsHook = !this.#stopped && this.state === "running" && this.manifest.hooks.includes("onStop");
    this.#stopped = true;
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
      onUsage: (cpuMs, memoryBytes) => Object.assign(this.usage, { cpuMs: this.usage.cpuMs + cpuMs, memoryBytes }),
      onLost: (fault) => this.#onLost(fault),
    });
  }

  #invoke(invocation: Invocation, patienceMs: number, steps?: Steps, occasion?: Occasion): Promise<Ending> {
    const { store, config } = this.parts;
    const request = {
      invocation,
      occasion,
      patienceMs,
      prefix: config.prefix,
      steps: steps ?? Steps.unrecorded(store),
    };
    return this.#instance?.invoke(request) ?? Promise.resolve({ status: "interrupted" });
  }

  /** False when a neighbour's fault cut the step short, so that it must be taken again. Throws when it failed. */
  #succeeded(ending: Ending, step: string): boolean {
    if (ending.status === "done") return true;
    if (ending.status === "interrupted" && !this.#loadFault && !this.#stopped) return false;
    const { reason, stack = "" } = this.#loadFault ?? failureOf(ending);
    const at = locate(this.bundle, stack) ?? this.bundle.classAt;
    throw new ModuleError(this.bundle.label, [{ at, message: this.parts.secrets.mask(`${step} failed: ${reason}`) }]);
  }

  async #runLoadHooks(): Promise<void> {
    await this.#closeClosureKeyboards();
    while (!((await this.#install()) && (await this.#hook("onLoad")))) await this.define();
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
    } catch (error) {
      if (!this.#stopped) this.#giveUp("failed", messageOf(error));
    }
  }

  #giveUp(state: "failed" | "disabled", problem: string): void {
    this.state = state;
    this.problem = problem;
    this.#instance?.stop();
    this.parts.reporter.report(
      "error",
      this.name,
      `The module ${state === "failed" ? "failed to load" : "is disabled"}: ${problem}`,
    );
    void this.#closeClosureKeyboards();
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
    this.#ready = this.#settle(this.define().then(() => this.#runLoadHooks()));
    if (this.#online) void this.goOnline();
  }

  async #closeClosureKeyboards(): Promise<void> {
    const { store, keyboards } = this.parts;
    await store.durably(() => {
      for (const keyboard of keyboards.table.withClosures(this.key)) keyboards.close(keyboard);
    });
  }
}

function failureOf(ending: Ending): Fault {
  if (ending.status === "fault") return ending.fault;
  if (ending.status === "error") return { reason: ending.message, stack: ending.stack };
  return { reason: ending.status === "usage" ? ending.message : "it did not finish in time; do slow work in onStart" };
}
