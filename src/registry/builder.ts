import type { Config } from "../config/schema.ts";
import { buildBundle, discardBuild, pruneCache } from "../loader/bundle.ts";
import { type Compiler, compilerHere } from "../loader/compiler.ts";
import type { Bundle, ModuleSource } from "../loader/types.ts";

/** Builds modules with the owner's settings. */
export class Builder {
  #building = 0;

  constructor(
    private readonly config: Config,
    private readonly cacheDir: string | undefined,
    private readonly compiler: Compiler = compilerHere,
  ) {}

  /** With `preview`, npm dependencies are not fetched: stand-ins take their place, so that the module can be shown. */
  build(source: ModuleSource, { builtin = false, preview = false } = {}): Promise<Bundle> {
    const { config, cacheDir, compiler } = this;
    const { registry } = config.modules;
    return this.batch(() => buildBundle(source, { builtin, preview, registry, cacheDir, compiler }));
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

  async discard(bundle: Bundle): Promise<void> {
    if (this.cacheDir) await discardBuild(this.cacheDir, bundle);
  }

  async prune(keep: Bundle[]): Promise<void> {
    if (this.cacheDir) await pruneCache(this.cacheDir, keep);
  }
}
