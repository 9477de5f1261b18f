import { basename, join } from "node:path";
import { within } from "../base/async.ts";
import { messageOf, PlainError } from "../base/errors.ts";
import { packageRoot } from "../base/paths.ts";
import { buildBundle, pruneCache, stopBundler } from "../loader/bundle.ts";
import { listModules, readSource } from "../loader/source.ts";
import { ModuleError } from "../loader/types.ts";
import { LoadedModule, type ModuleParts } from "./loaded-module.ts";
import { type Command, fold, wordsOf } from "./manifest.ts";

// Start-up waits this long for hooks. A slower module goes on loading, and its events wait for it.
const HOOK_GRACE_MS = 2000;

export interface Found {
  module: LoadedModule;
  command: Command;
}

/** A module that never got as far as having a class. */
export interface Failure {
  label: string;
  problem: string;
}

/** All the modules, and which one has each command. */
export class Registry {
  readonly failures: Failure[] = [];
  readonly #modules = new Map<string, LoadedModule>();
  readonly #commands = new Map<string, Found>();
  readonly #watchers: LoadedModule[] = [];
  readonly #listeners = new Map<string, LoadedModule[]>();

  constructor(
    private readonly parts: ModuleParts,
    private readonly cacheDir: string | undefined,
  ) {
    parts.keyboards.onReleased = (key, closure) => void this.#modules.get(key)?.ask({ kind: "release", closure });
  }

  get modules(): LoadedModule[] {
    return [...this.#modules.values()];
  }

  get watchers(): readonly LoadedModule[] {
    return this.#watchers;
  }

  listeners(eventType: string): readonly LoadedModule[] {
    return this.#listeners.get(eventType) ?? [];
  }

  module(name: string): LoadedModule | undefined {
    return this.#modules.get(fold(name));
  }

  /** By its name or an alias; or as `module:command`, which reaches one whose name another module has taken. */
  command(word: string): Found | undefined {
    return this.#commands.get(fold(word));
  }

  /** How the command is typed, without the prefix. */
  wordFor({ module, command }: Found): string {
    return this.command(command.name)?.module === module ? command.name : qualified(module, command.name);
  }

  /** Loads the built-in modules and then those at `paths`, but runs no hook. A broken one is reported and left out. */
  async define(paths: string[]): Promise<void> {
    const builtins = await listModules(join(packageRoot, "modules"));
    const candidates = [...builtins, ...paths].map((path, index) => ({ path, builtin: index < builtins.length }));
    const built = new Map<string, LoadedModule>();
    for (const { path, builtin } of candidates) await this.#attempt(path, () => this.#build(path, builtin, built));
    const defined = await Promise.all(
      [...built.values()].map((module) => this.#attempt(module.bundle.label, () => this.#define(module))),
    );
    // Commands are claimed in the order given, whichever module was ready first.
    for (const module of defined) if (module) this.#add(module);
    await stopBundler();
  }

  async pruneCache(): Promise<void> {
    if (this.cacheDir)
      await pruneCache(
        this.cacheDir,
        this.modules.map(({ bundle }) => bundle),
      );
  }

  async activate(): Promise<void> {
    await within(HOOK_GRACE_MS, Promise.all(this.modules.map((module) => module.activate())));
  }

  async goOnline(): Promise<void> {
    await within(HOOK_GRACE_MS, Promise.all(this.modules.map((module) => module.goOnline())));
  }

  async stop(): Promise<void> {
    await Promise.all(this.modules.map((module) => module.stop()));
  }

  /** The names that a module wanted and another has, a problem each. */
  clashesOf(module: LoadedModule): string[] {
    return module.manifest.commands.flatMap((command) =>
      wordsOf(command).flatMap((word) => {
        const holder = this.command(word)?.module;
        if (!holder || holder === module) return [];
        const { prefix } = this.parts.config;
        const message = `the command "${word}" clashes with one of ${holder.name}, which keeps it; rename it, or run it as ${prefix}${qualified(module, word)}`;
        return new ModuleError(module.bundle.label, [{ at: command.at, message }]).message;
      }),
    );
  }

  // A namesake is refused before it runs, since it would be given the other's data and secrets.
  async #build(path: string, builtin: boolean, built: Map<string, LoadedModule>): Promise<void> {
    const source = await readSource(path, this.parts.config.limits);
    const module = new LoadedModule(
      await buildBundle(source, { builtin, cacheDir: this.cacheDir }),
      builtin,
      this.parts,
    );
    const namesake = built.get(module.key);
    if (namesake) {
      const holder = namesake.builtin ? "a built-in module" : namesake.bundle.label;
      const message = `the name "${module.name}" clashes with that of ${holder}; change Meta.name, or remove one`;
      throw new ModuleError(source.label, [{ at: module.bundle.metaAt, message }]);
    }
    built.set(module.key, module);
  }

  async #define(module: LoadedModule): Promise<LoadedModule> {
    try {
      await module.define();
      return module;
    } catch (error) {
      await module.stop();
      throw error;
    }
  }

  async #attempt<T>(path: string, step: () => Promise<T>): Promise<T | undefined> {
    try {
      return await step();
    } catch (error) {
      const label = basename(path);
      const problem = error instanceof PlainError ? error.message : `${label}: ${messageOf(error)}`;
      this.failures.push({ label, problem });
      this.parts.reporter.report("error", label, `The module failed to load: ${problem}`);
      return undefined;
    }
  }

  #add(module: LoadedModule): void {
    this.#modules.set(module.key, module);
    const { commands, watches, eventTypes } = module.manifest;
    for (const command of commands) {
      for (const word of wordsOf(command).flatMap((word) => [word, qualified(module, word)])) {
        if (!this.#commands.has(word)) this.#commands.set(word, { module, command });
      }
    }
    if (watches) this.#watchers.push(module);
    for (const type of eventTypes) this.#listeners.set(type, [...this.listeners(type), module]);
    for (const clash of this.clashesOf(module)) this.parts.reporter.report("warn", module.name, clash);
  }
}

function qualified(module: LoadedModule, word: string): string {
  return `${module.key.replaceAll(" ", "-")}:${word}`;
}
