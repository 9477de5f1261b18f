import type { HandlerSelection } from "../sdk/selection.ts";
import { fold } from "./manifest.ts";

/**
 * `modules.include` and `modules.exclude`. An entry is `Module` or `Module.handler`. In `include`, `*` stands for all
 * the modules that are not named.
 */
export class Selection {
  readonly #include: [module: string, handler?: string][];
  readonly #exclude: [module: string, handler?: string][];

  constructor(lists: { include: string[]; exclude: string[] }) {
    const parse = (entry: string): [string, string?] => fold(entry).split(".", 2) as [string, string?];
    this.#include = lists.include.map(parse);
    this.#exclude = lists.exclude.map(parse);
  }

  /**
   * Whether a module may load. `include` never leaves out built-in modules, since the owner needs those to control the
   * bot.
   */
  admits(key: string, builtin: boolean): boolean {
    if (this.#exclude.some(([module, handler]) => module === key && handler === undefined)) return false;
    return builtin || this.#include.length === 0 || this.rank(key) >= 0;
  }

  rank(key: string): number {
    const named = this.#include.findIndex(([module]) => module === key);
    return named >= 0 ? named : this.#include.findIndex(([module]) => module === "*");
  }

  handlersOf(key: string): HandlerSelection {
    return {
      include: this.#include.flatMap(([module, handler]) => (module === key ? (handler ?? "*") : [])),
      exclude: this.#exclude.flatMap(([module, handler]) => (module === key ? (handler ?? []) : [])),
    };
  }

  /** The modules that the lists name. */
  get named(): string[] {
    return [...new Set([...this.#include, ...this.#exclude].map(([module]) => module))].filter(
      (module) => module !== "*",
    );
  }
}
