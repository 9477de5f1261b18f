import { matchesModuleEvent, matchesName } from "../sdk/event-patterns.ts";
import type { LoadedModule } from "./loaded-module.ts";
import { type Command, firstWordOf, fold, wordsOf } from "./manifest.ts";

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

/** Which modules ask for each name, by the name itself or by a pattern. */
class Audience {
  readonly #named = new Map<string, LoadedModule[]>();
  readonly #patterns: [pattern: string, module: LoadedModule][] = [];

  constructor(
    private readonly modules: readonly LoadedModule[],
    askedBy: (module: LoadedModule) => Iterable<string>,
    private readonly matches: (pattern: string, name: string) => boolean,
  ) {
    for (const module of modules) {
      for (const name of askedBy(module)) {
        if (name.includes("*")) this.#patterns.push([name, module]);
        else this.#named.set(name, [...(this.#named.get(name) ?? []), module]);
      }
    }
  }

  /** Each module once, in the modules' order. */
  of(name: string): readonly LoadedModule[] {
    const named = this.#named.get(name) ?? [];
    const matching = this.#patterns.filter(([pattern]) => this.matches(pattern, name)).map(([, module]) => module);
    if (matching.length === 0) return named;
    return this.modules.filter((module) => named.includes(module) || matching.includes(module));
  }
}

/** The commands whose names begin with one word, by their whole names. */
interface Family {
  module: LoadedModule;
  commands: Map<string, Command>;
}

/**
 * Which module has each command, and which modules listen to what. If two have the same command word, the earlier keeps
 * it. It keeps all the names that begin with that word too, or else a module could declare `cfg weather` and be given
 * what was meant for `cfg`.
 */
export class HandlerIndex {
  readonly watchers: readonly LoadedModule[];
  readonly interceptors: readonly LoadedModule[];
  readonly #families = new Map<string, Family>();
  readonly #subscribers: Audience;
  readonly #listeners: Audience;

  constructor(modules: readonly LoadedModule[]) {
    this.watchers = modules.filter(({ manifest }) => manifest.watches);
    this.interceptors = modules.filter(({ manifest }) => manifest.intercepts);
    this.#subscribers = new Audience(modules, ({ manifest }) => manifest.subscriptions, matchesModuleEvent);
    this.#listeners = new Audience(modules, ({ manifest }) => manifest.eventTypes, matchesName);
    for (const module of modules) {
      for (const command of module.manifest.commands) {
        for (const name of wordsOf(command).flatMap((plain) => [plain, qualified(module, plain)]))
          this.#add(name, module, command);
      }
    }
  }

  #add(name: string, module: LoadedModule, command: Command): void {
    const word = firstWordOf(name);
    const held = this.#families.get(word);
    if (held?.module === module) held.commands.set(name, command);
    else if (!held || yields(held.module, word))
      this.#families.set(word, { module, commands: new Map([[name, command]]) });
  }

  holderOf(name: string): LoadedModule | undefined {
    return this.#familyOf(name)?.module;
  }

  command(name: string): Found | undefined {
    const family = this.#familyOf(name);
    const command = family?.commands.get(fold(name));
    return family && command && { module: family.module, command };
  }

  subcommands(name: string): Found[] {
    const family = this.#familyOf(name);
    if (!family) return [];
    const start = `${fold(name)} `;
    const under = [...family.commands].flatMap(([whole, command]) => (whole.startsWith(start) ? command : []));
    return [...new Set(under)].map((command) => ({ module: family.module, command }));
  }

  #familyOf(name: string): Family | undefined {
    return this.#families.get(fold(firstWordOf(name)));
  }

  subscribers(name: string): readonly LoadedModule[] {
    return this.#subscribers.of(name);
  }

  listeners(eventType: string): readonly LoadedModule[] {
    return this.#listeners.of(eventType);
  }
}
