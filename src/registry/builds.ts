import { type Compiler, compilerHere } from "../loader/compiler.ts";
import { toFetch } from "../loader/npm/names.ts";
import type { Bundle } from "../loader/types.ts";

/** A compiler and the bundles that it has made, for any number of bots. */
export class Builds {
  readonly #pending = new Map<string, Promise<Bundle>>();
  readonly #built = new Map<string, WeakRef<Bundle>>();
  readonly #unused = new FinalizationRegistry<string>((key) => {
    if (!this.#built.get(key)?.deref()) this.#built.delete(key);
  });
  #building = 0;

  constructor(readonly compiler: Compiler = compilerHere) {}

  /**
   * The bundle that some bot already has for `key`, or else the one that `build` makes. A bundle with packages from npm
   * is not shared, since each bot has its own registry and keeps its own versions.
   */
  async once(key: string, build: () => Promise<Bundle>): Promise<Bundle> {
    const earlier = this.#pending.get(key);
    if (earlier) await earlier.catch(() => {});
    const known = this.#built.get(key)?.deref();
    if (known) return known;
    // The bundle is offered within `building`, so that those who wait for that find it.
    const building = build().then((bundle) => {
      if (toFetch(bundle.meta.dependencies).length === 0) this.#offer(key, bundle);
      return bundle;
    });
    this.#pending.set(key, building);
    return building.finally(() => this.#pending.delete(key));
  }

  /** Keeps the compiler up for the whole of `work`, and no longer. */
  async batch<T>(work: () => Promise<T>): Promise<T> {
    this.#building++;
    try {
      return await work();
    } finally {
      if (--this.#building === 0) await this.compiler.rest();
    }
  }

  #offer(key: string, bundle: Bundle): void {
    this.#built.set(key, new WeakRef(bundle));
    this.#unused.register(bundle, key);
  }
}
