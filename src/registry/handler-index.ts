import type { LoadedModule } from "./loaded-module.ts";
import { type Command, fold, wordsOf } from "./manifest.ts";

export interface Found {
  module: LoadedModule;
  command: Command;
}

/** How a command is typed when another module has its name: `module:command`. */
export function qualified(module: Pick<LoadedModule, "key">, word: string): string {
  return `${module.key.replaceAll(" ", "-")}:${word}`;
}

// The words that built-in modules had in the first release. This list never grows: a module that was written before a
// built-in command existed keeps that word.
const RESERVED = new Set(
  `access addrepo allow cfg delrepo deny devices disable enable help install lang logs mdl modules msearch ping prefix
   refusals reload role rollback rules search status sudo timezone uninstall unmd update verify webhook`.split(/\s+/),
);

/** Whether a module gives a command's word up to any other that wants it. */
export function yields(module: Pick<LoadedModule, "builtin"> | undefined, word: string): boolean {
  return module?.builtin === true && !word.includes(":") && !RESERVED.has(fold(word));
}

/**
 * Which module has each command, and which modules listen to what. If two have the same command word, the earlier keeps
 * it.
 */
export class HandlerIndex {
  readonly watchers: readonly LoadedModule[];
  readonly interceptors: readonly LoadedModule[];
  readonly #commands = new Map<string, Found>();
  readonly #subscribers = new Map<string, LoadedModule[]>();
  readonly #listeners = new Map<string, LoadedModule[]>();

  constructor(modules: readonly LoadedModule[]) {
    this.watchers = modules.filter(({ manifest }) => manifest.watches);
    this.interceptors = modules.filter(({ manifest }) => manifest.intercepts);
    for (const module of modules) {
      for (const command of module.manifest.commands) {
        for (const word of wordsOf(command).flatMap((plain) => [plain, qualified(module, plain)])) {
          if (!this.#commands.has(word) || yields(this.#commands.get(word)?.module, word))
            this.#commands.set(word, { module, command });
        }
      }
      for (const name of module.manifest.subscriptions)
        this.#subscribers.set(name, [...this.subscribers(name), module]);
      for (const type of module.manifest.eventTypes) this.#listeners.set(type, [...this.listeners(type), module]);
    }
  }

  command(word: string): Found | undefined {
    return this.#commands.get(fold(word));
  }

  subscribers(name: string): readonly LoadedModule[] {
    return this.#subscribers.get(name) ?? [];
  }

  listeners(eventType: string): readonly LoadedModule[] {
    return this.#listeners.get(eventType) ?? [];
  }
}
