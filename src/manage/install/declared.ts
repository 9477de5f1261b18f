import satisfies from "semver/functions/satisfies.js";
import type { Clock } from "../../base/clock.ts";
import { messageOf, PlainError } from "../../base/errors.ts";
import type { Config } from "../../config/schema.ts";
import type { Store } from "../../db/store.ts";
import type { ModuleSettings } from "../../features/storage/settings.ts";
import { digest, Steps, saltOf } from "../../jobs/steps.ts";
import type { Installs } from "../../registry/installs.ts";
import type { LoadedModule } from "../../registry/loaded-module.ts";
import type { Registry } from "../../registry/registry.ts";
import type { Reporter } from "../../registry/reporter.ts";
import type { Review } from "../../sdk/operations/installing.ts";
import type { Admin } from "../admin.ts";
import { moduleNamed } from "../operations/modules.ts";
import { folderUrl } from "../repositories/address.ts";
import type { InputOf, OperationName, OutputOf } from "../types/operations.ts";
import { type Declared, declaredIn, installedAs } from "./declarations.ts";
import { shownUrl } from "./download.ts";

const APPLIED_KEY = "declared";
// A repository or npm may be down for a while.
const RETRY_MINUTES = [1, 5, 30, 180];

/** Fingerprints of what has been applied, so that a start with the same config does no work. */
interface Applied {
  repositories: string[];
  /** By module key, and then by setting. */
  settings: Record<string, Record<string, string>>;
}

export interface DeclaredParts {
  config: Config;
  store: Store;
  admin: Admin;
  registry: Registry;
  installs: Installs;
  settings: ModuleSettings;
  reporter: Reporter;
  clock: Clock;
  signal: AbortSignal;
}

/**
 * Brings the repositories, modules and settings into line with the config, by the operations that an owner would use.
 * What fails is reported and holds nothing else back. What could not be installed is tried again.
 */
export class DeclaredModules {
  constructor(private readonly parts: DeclaredParts) {}

  async apply([retryMinutes, ...later]: number[] = RETRY_MINUTES): Promise<void> {
    const { config, clock, signal } = this.parts;
    const outcomes: boolean[] = [];
    for (const url of config.modules.repositories)
      outcomes.push(await this.#attempt("modules.repositories", () => this.#add(url)));
    for (const declared of declaredIn(config))
      outcomes.push(await this.#attempt("modules.install", () => this.#install(declared)));
    await this.#configureAll();
    if (outcomes.every(Boolean) || retryMinutes === undefined || signal.aborted) return;
    const cancel = clock.after(retryMinutes * 60_000, () => void this.apply(later));
    signal.addEventListener("abort", cancel);
  }

  async #add(url: string): Promise<void> {
    const fingerprint = this.#fingerprint(url);
    const known = await this.#perform("repositories.list", {});
    if (this.#applied.repositories.includes(fingerprint) && known.includes(shownUrl(folderUrl(url)))) return;
    await this.#perform("repositories.add", { url });
    await this.#note(({ repositories }) => repositories.push(fingerprint));
  }

  async #install(declared: Declared): Promise<void> {
    const version = installedAs(declared, this.parts)?.bundle.meta.version;
    if (version !== undefined && ("url" in declared || !declared.range || satisfies(version, declared.range))) return;
    const { id, keptData, name } = await this.#review(declared);
    if (keptData && !keptData.isSame)
      throw new PlainError(
        `Data of another module called ${name} is kept; install it once by hand, to say what becomes of that.`,
      );
    const installed = await this.#perform("install.confirm", { id });
    this.parts.reporter.report("info", installed.name, `Version ${installed.version} was installed from the config.`);
  }

  async #review(declared: Declared): Promise<Review> {
    if ("url" in declared) return this.#perform("install.reviewUrl", declared);
    const found = await this.#perform("repositories.review", declared);
    if (found.kind === "review") return found.review;
    const [unreadable] = found.unreadable;
    if (unreadable) throw new PlainError(`${declared.name} could not be looked for: ${unreadable.problem}`);
    throw new PlainError(
      found.kind === "missing"
        ? `No repository has ${declared.name}${found.meant ? `; did you mean ${found.meant}?` : "."}`
        : `Several repositories have ${declared.name}; give the address of its file instead.`,
    );
  }

  async #configureAll(): Promise<void> {
    const { config, registry } = this.parts;
    const wanted = new Map<LoadedModule, Record<string, unknown>>();
    for (const key of Object.keys(this.#applied.settings)) {
      const module = registry.module(key);
      if (module) wanted.set(module, {});
    }
    for (const [name, values] of Object.entries(config.modules.settings))
      await this.#attempt(`modules.settings.${name}`, async () => wanted.set(moduleNamed(registry, name), values));
    for (const [module, values] of wanted) if (module.state !== "disabled") await this.#configure(module, values);
  }

  async #configure(
    { key: module, name, manifest, builtin }: LoadedModule,
    values: Record<string, unknown>,
  ): Promise<void> {
    const before = this.#applied.settings[module] ?? {};
    // It covers the stored value too, since a module may change its own settings.
    const fingerprintOf = (key: string): string =>
      this.#fingerprint([values[key], this.parts.settings.get(module, key)]);
    let hasChanged = false;
    for (const key of new Set([...Object.keys(before), ...Object.keys(values)])) {
      const value = values[key];
      if (value !== undefined && before[key] === fingerprintOf(key)) continue;
      // A setting that the config no longer holds goes back to its default.
      const given = value === undefined ? { text: null } : typeof value === "string" ? { text: value } : { value };
      const input = { module, key, ...given } as InputOf<"config.set">;
      const isSet = await this.#attempt(`modules.settings.${name}.${key}`, () => this.#perform("config.set", input));
      hasChanged ||= isSet;
      // That is tried only once, since a newer version of the module may have no such key.
      if (isSet || (value === undefined && !this.parts.signal.aborted))
        await this.#note(({ settings }) => {
          const { [key]: _, ...others } = settings[module] ?? {};
          settings[module] = value === undefined ? others : { ...others, [key]: fingerprintOf(key) };
        });
    }
    // Its hook has run with the old values.
    if (hasChanged && !builtin && manifest.hooks.includes("onLoad"))
      await this.#attempt(`modules.settings.${name}`, () => this.#perform("modules.reload", { module }));
  }

  get #applied(): Applied {
    return this.parts.store.setting<Applied>(APPLIED_KEY) ?? { repositories: [], settings: {} };
  }

  #note(change: (applied: Applied) => void): Promise<void> {
    const { store } = this.parts;
    return store.durably(() => {
      const applied = this.#applied;
      change(applied);
      store.setSetting(APPLIED_KEY, applied);
    });
  }

  #fingerprint(value: unknown): string {
    return digest(JSON.stringify([saltOf(this.parts.store), value]));
  }

  #perform<N extends OperationName>(name: N, input: InputOf<N>): Promise<OutputOf<N>> {
    const { admin, store } = this.parts;
    return admin.perform(name, input, { via: "config", userId: "" }, Steps.unrecorded(store)) as Promise<OutputOf<N>>;
  }

  /** Resolves to whether it worked. */
  async #attempt(what: string, work: () => Promise<unknown>): Promise<boolean> {
    const { reporter, signal } = this.parts;
    try {
      signal.throwIfAborted();
      await work();
      return true;
    } catch (error) {
      if (!signal.aborted) reporter.report("error", "Keymoji", `${what}: ${messageOf(error).replace(/^Error: /, "")}`);
      return false;
    }
  }
}
