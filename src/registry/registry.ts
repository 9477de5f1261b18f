import { ModuleError } from "../loader/types.ts";
import { type Found, HandlerIndex, qualified, yields } from "./handler-index.ts";
import type { LoadedModule } from "./loaded-module.ts";
import { firstWordOf, fold, wordsOf } from "./manifest.ts";
import type { Selection } from "./selection.ts";

/** A file or folder that never got as far as having a name of its own. */
export interface Failure {
  label: string;
  path: string;
  problem: string;
}

/** The modules as they are now, and which one has each command. */
export class Registry {
  failures: Failure[] = [];
  readonly #byKey = new Map<string, LoadedModule>();
  #ordered: LoadedModule[] = [];
  #index = new HandlerIndex([]);

  constructor(
    private readonly selection: Selection,
    private readonly prefix: string,
  ) {}

  /** The built-in ones first; then in the order of `modules.include`, or else of the alphabet. */
  get modules(): readonly LoadedModule[] {
    return this.#ordered;
  }

  get watchers(): readonly LoadedModule[] {
    return this.#index.watchers;
  }

  get interceptors(): readonly LoadedModule[] {
    return this.#index.interceptors;
  }

  /** Why each module that failed did so. */
  get problems(): string[] {
    const failed = this.#ordered.filter(({ state }) => state === "failed");
    return [...this.failures, ...failed].map(({ problem }) => problem ?? "");
  }

  listeners(eventType: string): readonly LoadedModule[] {
    return this.#index.listeners(eventType);
  }

  subscribers(name: string): readonly LoadedModule[] {
    return this.#index.subscribers(name);
  }

  module(name: string): LoadedModule | undefined {
    return this.#byKey.get(fold(name));
  }

  available(name: string): LoadedModule | undefined {
    const module = this.module(name);
    return module?.isAvailable ? module : undefined;
  }

  /** By its name or an alias; or as `module:command`, which reaches one whose name another module has taken. */
  command(word: string): Found | undefined {
    return this.#index.command(word);
  }

  /** The commands that have a name or an alias which goes on from these words. */
  subcommands(name: string): Found[] {
    return this.#index.subcommands(name);
  }

  /** The module that has the first word of a name, as a command or as the start of subcommands. */
  holderOf(name: string): LoadedModule | undefined {
    return this.#index.holderOf(name);
  }

  /** How the command is typed, without the prefix. */
  wordFor({ module, command }: Found): string {
    return this.command(command.name)?.module === module ? command.name : qualified(module, command.name);
  }

  /** Adds modules, each in place of any of its name. */
  put(...modules: LoadedModule[]): void {
    for (const module of modules) this.#byKey.set(module.key, module);
    this.reindex();
  }

  remove(key: string): void {
    this.#byKey.delete(key);
    this.reindex();
  }

  /** The commands that a module wants and another has, a problem each. */
  clashesOf({ key, manifest, bundle }: Pick<LoadedModule, "key" | "manifest" | "bundle">): string[] {
    return manifest.commands.flatMap((command) =>
      wordsOf(command).flatMap((name) => {
        const word = firstWordOf(name);
        const holder = this.holderOf(word);
        if (!holder || holder.key === key || yields(holder, word) || yields(this.module(key), word)) return [];
        const message = `the command "${name}" clashes with one of ${holder.name}, which keeps ${name === word ? "it" : `"${word}"`}; rename it, or run it as ${this.prefix}${qualified({ key }, name)}`;
        return new ModuleError(bundle.label, [{ at: command.at, message }]).message;
      }),
    );
  }

  /** To be called when a module's manifest has changed. */
  reindex(): void {
    const rank = (module: LoadedModule): number => (module.builtin ? -2 : this.selection.rank(module.key));
    this.#ordered = [...this.#byKey.values()].sort((a, b) => rank(a) - rank(b) || a.key.localeCompare(b.key, "en"));
    this.#index = new HandlerIndex(this.#ordered);
  }
}
