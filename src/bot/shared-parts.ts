import type { Limits } from "../config/schema.ts";
import { CompilerApart } from "../loader/compiler.ts";
import { Siblings } from "../matrix/siblings.ts";
import { Builds } from "../registry/builds.ts";
import { SandboxPool } from "../sandbox/pool.ts";

/** What the bots of one process have in common. */
export class SharedParts {
  readonly builds: Builds = new Builds(new CompilerApart());
  readonly siblings: Siblings = new Siblings();
  readonly #pools = new Map<string, SandboxPool>();

  /** A thread has one set of limits for all its modules, so accounts share threads only if their limits agree. */
  poolFor({ memory, cpu }: Limits): SandboxPool {
    const key = `${memory} ${cpu}`;
    const pool = this.#pools.get(key) ?? new SandboxPool({ memory, cpu });
    this.#pools.set(key, pool);
    return pool;
  }
}
