import type { Config } from "../config/schema.ts";
import { buildBundle, discardBuild, hashSource, pruneCache } from "../loader/bundle.ts";
import type { Bundle, ModuleSource } from "../loader/types.ts";
import { Builds } from "./builds.ts";

/** Builds modules with the owner's settings. */
export class Builder {
  constructor(
    private readonly config: Config,
    private readonly cacheDir: string | undefined,
    private readonly builds: Builds = new Builds(),
  ) {}

  /** With `preview`, npm dependencies are not fetched: stand-ins take their place, so that the module can be shown. */
  build(source: ModuleSource, { builtin = false, preview = false } = {}): Promise<Bundle> {
    const { config, cacheDir, builds } = this;
    const options = { builtin, preview, registry: config.modules.registry, cacheDir, compiler: builds.compiler };
    const build = (): Promise<Bundle> => this.batch(() => buildBundle(source, options));
    return preview ? build() : builds.once(`${builtin} ${hashSource(source)} ${source.label}`, build);
  }

  /** Keeps the compiler up for the whole of `work`, and no longer. */
  batch<T>(work: () => Promise<T>): Promise<T> {
    return this.builds.batch(work);
  }

  async discard(bundle: Bundle): Promise<void> {
    if (this.cacheDir) await discardBuild(this.cacheDir, bundle);
  }

  async prune(keep: Bundle[]): Promise<void> {
    if (this.cacheDir) await pruneCache(this.cacheDir, keep);
  }
}
