import type { Config } from "../config/schema.ts";
import { buildBundle, discardBuild, pruneCache, stopBundler } from "../loader/bundle.ts";
import type { Bundle, ModuleSource } from "../loader/types.ts";

/** Builds modules with the owner's settings. */
export class Builder {
  #building = 0;

  constructor(
    private readonly config: Config,
    private readonly cacheDir: string | undefined,
  ) {}

  /** With `preview`, npm dependencies are not fetched: stand-ins take their place, so that the module can be shown. */
  build(source: ModuleSource, { builtin = false, preview = false } = {}): Promise<Bundle> {
    const { registry } = this.config.modules;
    return this.batch(() => buildBundle(source, { builtin, preview, registry, cacheDir: this.cacheDir }));
  }

  /** Keeps the bundler's process up for the whole of `work`, and no longer. */
  async batch<T>(work: () => Promise<T>): Promise<T> {
    this.#building++;
    try {
      return await work();
    } finally {
      if (--this.#building === 0) await stopBundler();
    }
  }

  async discard(bundle: Bundle): Promise<void> {
    if (this.cacheDir) await discardBuild(this.cacheDir, bundle);
  }

  async prune(keep: Bundle[]): Promise<void> {
    if (this.cacheDir) await pruneCache(this.cacheDir, keep);
  }
}
