import { Preferences } from "../features/languages/preferences.ts";
import type { Translations } from "../features/languages/translations.ts";
import { Versions } from "../features/workflows/versions.ts";
import type { EventContext } from "../jobs/event-context.ts";
import { Steps } from "../jobs/steps.ts";
import { ModuleError } from "../loader/types.ts";
import { type Ending, Instance } from "../sandbox/instance.ts";
import type { Placement } from "../sandbox/pool.ts";
import type { Caller } from "../sandbox/run.ts";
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
    private readonly onLost: (fault: Fault | undefined) => void,
  ) {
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
      logRoom: config.logRoom,
      config: values,
      handlers: selection.handlersOf(key),
      services,
    } as const;
    const cache = this.#manifest ? undefined : new ManifestCache(store, key, bundle.code, load);
    const recalled = mayDoze ? cache?.get() : undefined;
    const declared = recalled ? undefined : await this.#construct(load);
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
    const run = async (hook: Hook, steps?: Steps): Promise<boolean> =>
      !hooks.includes(hook) || this.#succeeded(await this.invoke({ kind: "hook", hook }, LOAD_TIMEOUT_MS, steps), hook);
    while (!((await this.#install(run)) && (await run("onLoad")))) await this.define();
    await versions.save(workflows, { seal: true });
  }

  invoke(
    invocation: Invocation,
    timeoutMs: number,
    steps = Steps.unrecorded(this.parts.store),
    context?: EventContext,
  ): Promise<Ending> {
    const prefix = this.parts.roomSettings.prefixOf(context?.roomId);
    return (
      this.#instance?.invoke({ invocation, context, timeoutMs, prefix, steps }) ??
      Promise.resolve({ status: "interrupted" })
    );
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
      const ending = await this.invoke(load, LOAD_TIMEOUT_MS);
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
      // An instance keeps its options, and need not keep the unpacked script.
      get code() {
        return bundle.code;
      },
      locales: translations.forRuns(new Preferences(store)),
      onUsage: (cpuMs, memoryBytes) => Object.assign(usage, { cpuMs: usage.cpuMs + cpuMs, memoryBytes }),
      onLost: (fault) => {
        this.#fault = fault;
        if (fault) this.#placement = "alone";
        this.onLost(fault);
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

  async #install(run: (hook: Hook, steps: Steps) => Promise<boolean>): Promise<boolean> {
    const { store, inbox, clock } = this.parts;
    const { key } = this.owner;
    if (store.get("SELECT 1 FROM modules WHERE module = ?", key)) return true;
    // With a journal, an onInstall that a crash cuts short still takes effect once.
    const job = await inbox.open(`install ${key}`, { kind: "install" });
    if (!(await run("onInstall", job.steps(key)))) return false;
    await job.finish(() => store.run("INSERT INTO modules (module, installed_at) VALUES (?, ?)", key, clock.now()));
    return true;
  }
}
