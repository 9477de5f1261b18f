import { basename } from "node:path";
import { deferred, Locks, within } from "../base/async.ts";
import { messageOf, PlainError } from "../base/errors.ts";
import { builtinBundle, builtinPaths } from "../loader/builtins.ts";
import { readSource } from "../loader/source.ts";
import { type Bundle, ModuleError } from "../loader/types.ts";
import type { Builder } from "./builder.ts";
import { inspect } from "./inspect.ts";
import type { Installs } from "./installs.ts";
import { LoadedModule } from "./loaded-module.ts";
import { keyOf, type Manifest } from "./manifest.ts";
import type { ModuleParts } from "./module-parts.ts";
import type { Registry } from "./registry.ts";
import { unmetRequirements } from "./requirements.ts";

// Start-up waits this long for hooks. A slower module goes on loading, and its events wait for it.
const HOOK_GRACE_MS = 2000;

export interface LifecycleParts extends Pick<ModuleParts, "config" | "store" | "selection" | "reporter"> {
  registry: Registry;
  builder: Builder;
  installs: Installs;
}

/** Brings modules into the registry and out of it: all of them at the start and the stop, and one at a time between. */
export class Lifecycle {
  /** Called for each module once Matrix is reachable and it has loaded, in a transaction. */
  readonly onOnline: ((module: LoadedModule) => void)[] = [];
  readonly #locks = new Locks();
  readonly #builtins = new Set<string>();
  readonly #starting = new Set<LoadedModule>();
  #online = false;
  #stopped = false;

  constructor(
    private readonly parts: LifecycleParts,
    private readonly moduleParts: ModuleParts,
  ) {
    moduleParts.keyboards.onReleased = (key, closure) =>
      void parts.registry.module(key)?.ask({ kind: "release", closure });
  }

  /** Whether any module is at work. */
  get isBusy(): boolean {
    return [...this.parts.registry.modules, ...this.#starting].some((module) => module.isBusy);
  }

  /** Also for one that the config leaves out. */
  isBuiltin(key: string): boolean {
    return this.#builtins.has(key);
  }

  /** Loads the built-in modules and those at `paths`, but runs no hook. A broken one is reported, and the rest load. */
  async define(paths: string[]): Promise<void> {
    const { registry, builder, installs, selection, reporter } = this.parts;
    const builtins = await builtinPaths();
    const built = new Map<string, LoadedModule>();
    await builder.batch(async () => {
      for (const [index, path] of [...builtins, ...paths].entries()) {
        if (this.#stopped) return;
        try {
          const module = await (index < builtins.length ? this.#readBuiltin(path) : this.read(path));
          refuseNamesake(module, built.get(module.key));
          built.set(module.key, module);
          if (module.builtin) this.#builtins.add(module.key);
        } catch (error) {
          this.noteFailure(path, error);
        }
      }
    });
    const chosen = [...built.values()].filter(({ key, builtin }) => selection.admits(key, builtin));
    if (this.#stopped) return;
    const defineOne = async (module: LoadedModule): Promise<void> => {
      if (installs.isDisabled(module.key)) return module.disable();
      this.#starting.add(module);
      await module.define({ mayDoze: true }).catch((error) => this.#stopped || module.fail(error));
    };
    await Promise.all(chosen.map(defineOne));
    for (const module of chosen) this.#starting.delete(module);
    if (this.#stopped) return;
    registry.put(...chosen);
    for (const module of chosen)
      for (const clash of registry.clashesOf(module)) reporter.report("warn", module.name, clash);
    for (const name of selection.named.filter((key) => !built.has(key))) {
      reporter.report(
        "warn",
        "Keymoji",
        `modules.include or modules.exclude names "${name}", but there is no such module.`,
      );
    }
  }

  /** Runs the load hooks, each module's after those of the modules that it requires. */
  async activate(): Promise<void> {
    const loading = this.parts.registry.modules.filter(({ state }) => state === "loading");
    // All are judged before any is failed, so that each member of a circle is told of the circle.
    const verdicts = loading.map((module) => [module, this.#unmet(module)] as const);
    for (const [module, unmet] of verdicts) if (unmet) module.fail(unmet);
    await within(HOOK_GRACE_MS, Promise.all(loading.map((module) => this.#activate(module))));
  }

  async goOnline(): Promise<void> {
    this.#online = true;
    await within(HOOK_GRACE_MS, Promise.all(this.parts.registry.modules.map((module) => this.#bringOnline(module))));
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    await Promise.all([...this.parts.registry.modules, ...this.#starting].map((module) => module.stop()));
  }

  /** Builds the module at a path. Nothing of it runs. */
  async read(path: string, builtin = false): Promise<LoadedModule> {
    return this.create(await this.#build(path, builtin), path, builtin);
  }

  create(
    bundle: Bundle,
    path: string,
    builtin = false,
    approval = this.parts.installs.approvalOf(keyOf(bundle)),
  ): LoadedModule {
    const reach = approval?.hash === bundle.hash ? approval.reach : undefined;
    return new LoadedModule({ bundle, path, builtin, reach }, this.moduleParts);
  }

  /** What a module declares, learnt without letting it do anything. */
  inspect(bundle: Bundle): Promise<Manifest> {
    return inspect(bundle, this.moduleParts);
  }

  noteFailure(path: string, error: unknown): void {
    const { registry, reporter } = this.parts;
    const label = basename(path);
    const problem = error instanceof PlainError ? error.message : `${label}: ${messageOf(error)}`;
    registry.failures = [...registry.failures.filter((failure) => failure.path !== path), { label, path, problem }];
    reporter.report("error", label, `The module failed to load: ${problem}`);
  }

  /** Changes to the set of modules are made one after another. */
  exclusively<T>(change: () => Promise<T>): Promise<T> {
    return this.#locks.during("modules", change);
  }

  /**
   * Starts `next` in place of the module of its name, and then calls `commit`. If either fails, it throws and the old
   * one runs again. Events that come meanwhile wait, and go to whichever of the two runs in the end.
   */
  async replace(next: LoadedModule, commit: () => Promise<void> = async () => {}): Promise<void> {
    const old = this.parts.registry.module(next.key);
    const successor = deferred<LoadedModule | undefined>();
    let wasRetired = false;
    this.#starting.add(next);
    try {
      const unmet = this.#unmet(next);
      if (unmet) throw unmet;
      await next.define();
      wasRetired = old?.isAvailable === true;
      await old?.retire(successor.promise);
      await next.activate();
      if (next.state !== "running") throw new PlainError(next.problem ?? "The bot is stopping.");
      await commit();
      this.#enter(next);
    } catch (error) {
      await next.stop();
      if (old && wasRetired && !this.#stopped) await this.#revive(old);
      throw error;
    } finally {
      this.#starting.delete(next);
      successor.resolve(this.parts.registry.module(next.key));
    }
    // Each save of a watched module would otherwise leave a build behind until the next start.
    if (old && old.bundle.hash !== next.bundle.hash) await this.parts.builder.discard(old.bundle);
  }

  /** Lets a module's handlers finish and stops it. It stays listed, as disabled, until it is removed. */
  async withdraw(module: LoadedModule): Promise<void> {
    await module.retire(Promise.resolve(undefined));
    await module.disable();
  }

  async #build(path: string, builtin: boolean): Promise<Bundle> {
    const { builder, config } = this.parts;
    return builder.build(await readSource(path, config.limits), { builtin });
  }

  async #readBuiltin(path: string): Promise<LoadedModule> {
    return this.create(await builtinBundle(path, () => this.#build(path, true)), path, true);
  }

  async #revive({ bundle, path, builtin }: LoadedModule): Promise<void> {
    const again = this.create(bundle, path, builtin);
    this.#starting.add(again);
    await again.define().then(
      () => again.activate(),
      (error) => again.fail(error),
    );
    this.#starting.delete(again);
    this.#enter(again);
  }

  #enter(module: LoadedModule): void {
    this.parts.registry.put(module);
    if (this.#online) void this.#bringOnline(module);
  }

  async #activate(module: LoadedModule): Promise<void> {
    if (module.state !== "loading") return;
    await Promise.all(
      Object.keys(module.bundle.meta.requires).map((name) => this.parts.registry.module(name)?.settled),
    );
    const unmet = this.#unmet(module);
    if (unmet) module.fail(unmet);
    else await module.activate();
  }

  async #bringOnline(module: LoadedModule): Promise<void> {
    await module.settled;
    if (!module.isAvailable) return;
    await this.parts.store.durably(() => {
      for (const listener of this.onOnline) listener(module);
    });
    await module.goOnline();
  }

  #unmet({ bundle: { meta, metaAt, label } }: LoadedModule): ModuleError | undefined {
    const problems = unmetRequirements(meta, (key) => this.parts.registry.available(key)?.bundle.meta);
    return problems.length > 0
      ? new ModuleError(
          label,
          problems.map((message) => ({ at: metaAt, message })),
        )
      : undefined;
  }
}

/** A namesake is refused before it runs, since it would be given the other's data and secrets. */
export function refuseNamesake({ name, bundle }: LoadedModule, namesake: LoadedModule | undefined): void {
  if (!namesake) return;
  const holder = namesake.builtin ? "a built-in module" : namesake.bundle.label;
  const message = `the name "${name}" clashes with that of ${holder}; change Meta.name, or remove one`;
  throw new ModuleError(bundle.label, [{ at: bundle.metaAt, message }]);
}
