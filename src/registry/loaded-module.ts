import { deferred, within } from "../base/async.ts";
import { messageOf } from "../base/errors.ts";
import { TransientMap } from "../base/transient-map.ts";
import { Translations } from "../features/languages/translations.ts";
import { CallLog } from "../jobs/call-log.ts";
import { Steps } from "../jobs/steps.ts";
import { mapStack, withPackageNamed } from "../loader/trace.ts";
import type { Bundle } from "../loader/types.ts";
import type { Caller } from "../sandbox/run.ts";
import type { Ending, RunRequest } from "../sandbox/run-request.ts";
import type { Fault } from "../sandbox/wire.ts";
import type { ModuleInfo } from "../sdk/operations/modules.ts";
import type { Hook, Invocation } from "../sdk/protocol.ts";
import { failureOf } from "./endings.ts";
import { FaultRecord, MOST_FAULTS } from "./fault-record.ts";
import { Guest } from "./guest.ts";
import { emptyManifest, fold, keyOf, type Manifest } from "./manifest.ts";
import type { ModuleParts, ModuleSpec } from "./module-parts.ts";

const STOP_TIMEOUT_MS = 2000;
const RETIRE_TIMEOUT_MS = 5000;
/** A handler that has waited this long, and not for anything that the host knows of, is taken to be stuck. */
export const STUCK_MS = 15 * 60_000;

export type Result =
  | Exclude<Ending, { status: "interrupted" }>
  /** The module has failed, is disabled, or has been stopped. */
  | { status: "unavailable" }
  /** The handler had begun its work under other source code. */
  | { status: "outdated" };

export interface Work extends Pick<RunRequest, "invocation" | "context" | "shared"> {
  /** Makes the handler's steps, for each attempt. */
  steps(): Steps;
}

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
  readonly faults: FaultRecord;
  readonly #running = new TransientMap<number, { ending: Promise<Ending>; steps: Steps }>();
  #lastRun = 0;
  readonly #stuckAfter: RunRequest["stuckAfter"];
  readonly #guest: Guest;
  #loading = deferred();
  #successor: Promise<LoadedModule | undefined> | undefined;
  #online = false;
  #stopped = false;

  constructor(
    spec: ModuleSpec,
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
    this.faults = new FaultRecord(parts.clock);
    this.#stuckAfter = { ms: STUCK_MS, clock: parts.clock };
    this.#guest = new Guest(this, spec, parts, (fault, culprit) => this.#onLost(fault, culprit));
  }

  /** Whether an event for it will be handled, by it or by the version that is taking its place. */
  get isAvailable(): boolean {
    return (!this.#stopped || this.#successor !== undefined) && (this.state === "running" || this.state === "loading");
  }

  /** Resolves when it has finished loading, for good or ill. */
  get settled(): Promise<void> {
    return this.#loading.promise;
  }

  get isDormant(): boolean {
    return this.#guest.isDormant;
  }

  get isBusy(): boolean {
    return this.#guest.isBusy;
  }

  /** Learns what the module declares, but runs no hook. Throws a `ModuleError`. */
  async define({ mayDoze = false } = {}): Promise<void> {
    this.redeclare(await this.#guest.define(mayDoze));
  }

  redeclare(manifest: Manifest): void {
    const wasLive = this.manifest.isLive;
    this.manifest = manifest;
    if (wasLive) this.parts.registry.reindex();
  }

  /** Runs `onInstall` and `onLoad`. It resolves either way; `state` says how it went. */
  activate(): Promise<void> {
    return this.#settle(this.#guest.runLoadHooks(this.manifest));
  }

  /** Runs `onStart`, now and after every later restart. */
  async goOnline(): Promise<void> {
    this.#online = true;
    await this.settled;
    if (this.state !== "running" || !this.manifest.hooks.includes("onStart")) return;
    this.#reportHook("onStart", await this.#guest.runHook("onStart", { stuckAfter: this.#stuckAfter }));
  }

  /** Runs a handler. One that is cut short by another's fault, or by a reload, runs again from its log. */
  async run(work: Work, earlier?: CallLog): Promise<Result> {
    for (let log = earlier; ; ) {
      while (this.state === "loading" && !this.#stopped) await this.settled;
      const successor = this.#successor && (await this.#successor);
      if (successor && successor !== this) return successor.run(work, log);
      if (this.#stopped || this.#successor || this.state !== "running") {
        log?.abort();
        return { status: "unavailable" };
      }
      if (this.#guest.isDormant) {
        this.#reload();
        continue;
      }
      const steps = work.steps();
      if (log?.source !== this.#guest.source) {
        log?.abort();
        log = CallLog.of(steps, this.#guest.source);
      }
      if (log?.isOutdated) return { status: "outdated" };
      const running = this.#guest.invoke({ ...work, steps, log, stuckAfter: this.#stuckAfter });
      const id = ++this.#lastRun;
      this.#running.set(id, { ending: running, steps });
      const ending = await running;
      this.#running.delete(id);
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
    const working = this.#running
      .values()
      .flatMap(({ ending, steps }) => (steps.waiting.isWaitingForUser() ? [] : ending));
    await within(RETIRE_TIMEOUT_MS, Promise.all(working));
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
    return this.run({ invocation, steps: () => Steps.unrecorded(this.parts.store) });
  }

  async stop(): Promise<void> {
    const runsHook = !this.#stopped && this.state === "running" && this.manifest.hooks.includes("onStop");
    this.#stopped = true;
    this.#loading.resolve();
    if (runsHook) this.#reportHook("onStop", await this.#guest.runHook("onStop", { timeoutMs: STOP_TIMEOUT_MS }));
    this.#guest.close();
  }

  /** An error or a fault in the author's terms, with its trace. */
  describe(message: string, stack = ""): string {
    return `${withPackageNamed(this.bundle, message, stack)}\n${mapStack(this.bundle, stack)}`.trimEnd();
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
    this.#guest.close();
    this.#loading.resolve();
    return this.#guest.closeClosureKeyboards();
  }

  #reload(): void {
    this.state = "loading";
    this.#loading = deferred();
    void this.#settle(this.define().then(() => this.#guest.runLoadHooks(this.manifest)));
  }

  #onLost(fault: Fault | undefined, culprit: RunRequest | undefined): void {
    if (this.state !== "running" || this.#stopped) return;
    if (fault) {
      this.parts.reporter.report(
        "error",
        this.name,
        this.describe(`The module was stopped: ${fault.reason}`, fault.stack),
      );
      const isOwn = !culprit || culprit.invocation.kind === "hook";
      if (this.faults.add(isOwn ? undefined : (culprit.context?.sender ?? "")) && isOwn) {
        this.#giveUp("disabled", `it was stopped ${MOST_FAULTS} times in ten minutes, last because ${fault.reason}`);
        return;
      }
    }
    this.#reload();
    if (this.#online) void this.goOnline();
  }
}
