import { randomUUID } from "node:crypto";
import { hostKeysOf } from "../base/hosts.ts";
import { Preferences } from "../features/languages/preferences.ts";
import type { Translations } from "../features/languages/translations.ts";
import { Versions } from "../features/workflows/versions.ts";
import { CallLog } from "../jobs/call-log.ts";
import { Steps } from "../jobs/steps.ts";
import { ModuleError } from "../loader/types.ts";
import { isPersonalAccount } from "../matrix/personal.ts";
import { Instance, type InstanceOptions } from "../sandbox/instance.ts";
import type { Placement } from "../sandbox/pool.ts";
import type { Caller } from "../sandbox/run.ts";
import type { Ending, RunRequest } from "../sandbox/run-request.ts";
import type { Fault } from "../sandbox/wire.ts";
import type { Hook, Invocation } from "../sdk/protocol.ts";
import { loadError } from "./endings.ts";
import { type Manifest, parseManifest, reachOf } from "./manifest.ts";
import { ManifestCache } from "./manifest-cache.ts";
import type { ModuleParts, ModuleSpec } from "./module-parts.ts";

const LOAD_TIMEOUT_MS = 30_000;

export interface GuestOwner extends Caller {
  readonly translations: Translations;
  readonly usage: { cpuMs: number; memoryBytes: number };
}

/** A module's code in the sandbox: one instance at a time, and the steps that load it. Those throw a `ModuleError`. */
export class Guest {
  /**
   * Names the source code that a handler's log belongs to. The built-in modules change with Keymoji, and an upgrade of
   * that is to finish what is under way, so theirs is always the same.
   */
  readonly source: string;
  #instance: Instance | undefined;
  #placement: Placement;
  #fault: Fault | undefined;
  /** What the first instance declared. A later one cannot widen it. */
  #manifest: Manifest | undefined;
  #closed = false;

  constructor(
    private readonly owner: GuestOwner,
    private readonly spec: ModuleSpec,
    private readonly parts: ModuleParts,
    private readonly onLost: InstanceOptions["onLost"],
  ) {
    this.source = spec.builtin ? "builtin" : spec.bundle.hash.slice(0, 12);
    this.#placement = spec.builtin ? "builtin" : "shared";
  }

  /** Whether what it declares is known, and its instance waits for its first use. */
  get isDormant(): boolean {
    return this.#instance === undefined;
  }

  get isBusy(): boolean {
    return this.#instance?.isBusy === true;
  }

  /** Evaluates the code and constructs the class in a new instance; or, if `mayDoze`, recalls what that would declare. */
  async define(mayDoze = false): Promise<Manifest> {
    const { config, userId, settings, secrets, selection, services, store } = this.parts;
    const { key } = this.owner;
    const { bundle } = this.spec;
    const values = settings.all(key);
    const load = {
      kind: "load",
      userId,
      isPersonal: isPersonalAccount(config, userId),
      logRoom: config.logRoom,
      config: values,
      hostKeys: hostKeysOf(bundle.meta.permissions),
      handlers: selection.handlersOf(key),
      services,
    } as const;
    const cache = this.#manifest ? undefined : new ManifestCache(store, key, bundle.codeHash, load);
    const recalled = mayDoze ? cache?.get() : undefined;
    // Rooms' values are no part of the cache's key, since what a module declares is the same in every room.
    const declared = recalled ? undefined : await this.#construct({ ...load, roomConfigs: settings.rooms.all(key) });
    this.#manifest ??= this.#approved(recalled ?? parseManifest(declared, bundle, load.handlers));
    new Versions(this.parts, key).requireUnchanged(this.#manifest.workflows, bundle.label);
    for (const name of this.#manifest.secretKeys) secrets.add(values[name], `${key} ${name}`);
    if (cache && !recalled) {
      const warnings = this.owner.translations.warnings(declared);
      if (warnings.length > 0) this.parts.reporter.report("warn", this.owner.name, warnings.join("\n"));
      const isKept = warnings.length === 0 && !this.#instance?.hasCalled && (await cache.offer(this.#manifest));
      if (isKept && mayDoze && this.parts.isService) this.#doze();
    }
    return this.#manifest;
  }

  /** Runs `onInstall`, if it has never run, and `onLoad`. */
  async runLoadHooks({ hooks, workflows }: Manifest): Promise<void> {
    const versions = new Versions(this.parts, this.owner.key);
    await this.closeClosureKeyboards();
    await versions.save(workflows, { seal: false });
    await this.#install(hooks.includes("onInstall"));
    const load = (): Promise<Ending> => this.runHook("onLoad", { timeoutMs: LOAD_TIMEOUT_MS });
    while (hooks.includes("onLoad") && !this.#succeeded(await load(), "onLoad")) await this.define();
    await versions.save(workflows, { seal: true });
  }

  invoke(request: Omit<RunRequest, "prefix">): Promise<Ending> {
    const prefix = this.parts.roomSettings.prefixOf(request.context?.roomId);
    return this.#instance?.invoke({ ...request, prefix }) ?? Promise.resolve({ status: "interrupted" });
  }

  runHook(hook: Hook, options: Partial<Omit<RunRequest, "prefix">>): Promise<Ending> {
    return this.invoke({ invocation: { kind: "hook", hook }, steps: Steps.unrecorded(this.parts.store), ...options });
  }

  /** Ends the instance for good. */
  close(): void {
    this.#closed = true;
    this.#instance?.stop();
  }

  async closeClosureKeyboards(): Promise<void> {
    const { store, keyboards } = this.parts;
    await store.durably(() => {
      for (const keyboard of keyboards.table.withClosures(this.owner.key)) keyboards.close(keyboard);
    });
  }

  async #construct(load: Invocation): Promise<unknown> {
    for (;;) {
      this.#instantiate();
      const ending = await this.invoke({
        invocation: load,
        steps: Steps.unrecorded(this.parts.store),
        timeoutMs: LOAD_TIMEOUT_MS,
      });
      if (this.#succeeded(ending, "loading")) return ending.status === "done" && ending.value;
    }
  }

  #doze(): void {
    this.#instance?.stop();
    this.#instance = undefined;
    this.owner.usage.memoryBytes = 0;
  }

  #instantiate(): void {
    const { pool, calls, log, config, store } = this.parts;
    const { usage, translations } = this.owner;
    const { bundle } = this.spec;
    this.#instance?.stop();
    this.#fault = undefined;
    if (this.#closed) return;
    this.#instance = new Instance({
      pool,
      calls,
      log,
      memoryLimit: config.limits.memory,
      caller: this.owner,
      placement: this.#placement,
      script: bundle,
      locales: translations.forRuns(new Preferences(store)),
      onUsage: (cpuMs, memoryBytes) => Object.assign(usage, { cpuMs: usage.cpuMs + cpuMs, memoryBytes }),
      onStalled: () => {
        this.#placement = "alone";
        log.info({ module: this.owner.name }, "A module held up its thread, and starts again on one of its own");
      },
      onLost: (fault, culprit) => {
        this.#fault = fault;
        if (fault) this.#placement = "alone";
        this.onLost(fault, culprit);
      },
    });
  }

  /** False when a neighbour's fault cut the step short, so that it must be taken again. Throws when it failed. */
  #succeeded(ending: Ending, step: string): boolean {
    if (ending.status === "done") return true;
    if (ending.status === "interrupted" && !this.#fault && !this.#closed) return false;
    throw loadError(this.spec.bundle, step, this.#fault ? { status: "fault", fault: this.#fault } : ending);
  }

  // A class can decide what to declare when it runs, and so could hide a watcher from its review.
  #approved(manifest: Manifest): Manifest {
    const { reach, bundle } = this.spec;
    const hidden = reach ? reachOf(manifest).filter((item) => !reach.includes(item)) : [];
    if (hidden.length === 0) return manifest;
    const message = `it declares more than its review showed (${hidden.join("; ")}); a class must declare the same each time`;
    throw new ModuleError(bundle.label, [{ at: bundle.classAt, message }]);
  }

  // With a journal, an onInstall that a crash cuts short still takes effect once. One that fails starts afresh.
  async #install(hasHook: boolean): Promise<void> {
    const { store, inbox, clock } = this.parts;
    const { key } = this.owner;
    if (store.get("SELECT 1 FROM modules WHERE module = ?", key)) return;
    const job = await inbox.open(`install ${key}`, { kind: "install" });
    for (let log: CallLog | undefined; hasHook; ) {
      // The job's id is the same at each installation, and the homeserver would take its messages for repeats.
      const scope = job.countsSteps ? key : `${key} ${await job.steps("").write("attempt", () => randomUUID())}`;
      const steps = job.steps(scope);
      log ??= CallLog.of(steps, this.source);
      const ending = await this.runHook("onInstall", { steps, log, timeoutMs: LOAD_TIMEOUT_MS });
      if (ending.status === "done") break;
      const isCutShort = ending.status === "interrupted" && !this.#fault;
      if (!isCutShort || this.#closed) log?.abort();
      if (!isCutShort) await job.finish();
      this.#succeeded(ending, "onInstall");
      await this.define();
    }
    await job.finish(() => store.run("INSERT INTO modules (module, installed_at) VALUES (?, ?)", key, clock.now()));
  }
}
