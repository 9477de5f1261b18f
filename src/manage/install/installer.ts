import { randomUUID } from "node:crypto";
import { join } from "node:path";
import satisfies from "semver/functions/satisfies.js";
import type { Clock } from "../../base/clock.ts";
import { Refusal } from "../../base/errors.ts";
import type { Dialogs } from "../../features/dialogs/dialogs.ts";
import type { Keyboards } from "../../features/keyboards/keyboards.ts";
import type { Storage } from "../../features/storage/storage.ts";
import type { Inbox } from "../../jobs/inbox.ts";
import type { Timers } from "../../jobs/timers.ts";
import { hashSource } from "../../loader/bundle.ts";
import { readSource, sourceFromBytes } from "../../loader/source.ts";
import type { Bundle } from "../../loader/types.ts";
import type { Origin } from "../../registry/installs.ts";
import type { Lifecycle, LifecycleParts } from "../../registry/lifecycle.ts";
import type { LoadedModule } from "../../registry/loaded-module.ts";
import { fold, keyOf, reachOf } from "../../registry/manifest.ts";
import { rangeRequired, unmetRequirements } from "../../registry/requirements.ts";
import type { Installed, Review } from "../../sdk/operations/installing.ts";
import { asFolder, type ModulesFolder } from "./folder.ts";
import { KeptData } from "./kept-data.ts";
import { type Package, Packages, previousId } from "./packages.ts";
import { describeCandidate } from "./review.ts";

const REVIEW_MS = 24 * 60 * 60_000;

export interface InstallerParts extends Omit<LifecycleParts, "reporter"> {
  lifecycle: Lifecycle;
  folder: ModulesFolder;
  timers: Timers;
  storage: Storage;
  dialogs: Dialogs;
  keyboards: Keyboards;
  inbox: Inbox;
  clock: Clock;
}

const reviewId = (id: string): string => `review ${id}`;
const stateOf = (module: LoadedModule | undefined): string => module?.bundle.hash.slice(0, 16) ?? "new";

export const installedOf = ({ bundle: { meta } }: { bundle: Bundle }): Installed => ({
  name: meta.name,
  version: meta.version,
});

/**
 * Reviews, installs, rolls back and uninstalls modules. After any failure, the version that was running keeps running.
 */
export class Installer {
  readonly packages: Packages;
  readonly #kept: KeptData;

  constructor(private readonly parts: InstallerParts) {
    this.packages = new Packages(parts.store);
    this.#kept = new KeptData(parts.store, parts.storage);
  }

  /**
   * Checks a file or a zip, and keeps it for a day for `confirm`. Its npm dependencies are not fetched, and its code
   * can reach nothing outside the sandbox.
   */
  async review(file: { name: string; bytes: Uint8Array }, origin: Origin): Promise<Review> {
    const { builder, registry, store, clock, config } = this.parts;
    const given = await sourceFromBytes(file.name, file.bytes, config.limits);
    const bundle = await builder.build(given, { preview: true });
    const key = keyOf(bundle);
    this.#requireRoomFor(bundle);
    const manifest = await this.parts.lifecycle.inspect(bundle);
    const source = asFolder(given, bundle.meta.name);
    const hash = hashSource(source);
    // The id includes the state of the module that would be replaced, since the review is valid only while that is
    // unchanged.
    const id = `${randomUUID()}.${stateOf(registry.module(key))}`;
    await store.durably(() => {
      this.packages.put(
        reviewId(id),
        { source, approval: { origin, hash, reach: reachOf(manifest) } },
        clock.now() + REVIEW_MS,
      );
    });
    const kept =
      registry.module(key) || this.#isBroken(bundle) ? undefined : this.#kept.find({ meta: bundle.meta, hash });
    const described = describeCandidate({ key, bundle, manifest }, registry, config.account);
    return {
      ...described,
      id,
      hash,
      source: origin.description,
      replaces: described.replaces ?? (this.#isBroken(bundle) ? { version: "" } : undefined),
      keptData: kept && { version: kept.version, author: kept.author, isSame: kept.isSame },
    };
  }

  discard(id: string): void {
    this.packages.delete(reviewId(id));
  }

  /** Installs what was reviewed. Asking again gives the same answer, and changes nothing. */
  confirm(id: string, inheritData: boolean | undefined): Promise<Installed> {
    return this.parts.lifecycle.exclusively(async () => {
      const reviewed = this.packages.get(reviewId(id));
      if (!reviewed) throw new Refusal("not_found", "That review has expired; start the installation again.");
      const current = this.parts.registry.module(reviewed.source.label);
      if (current?.state === "running" && current.bundle.hash === reviewed.approval.hash) return installedOf(current);
      if (!id.endsWith(`.${stateOf(current)}`)) {
        throw new Refusal(
          "conflict",
          `${reviewed.source.label} has changed since that review; start the installation again.`,
        );
      }
      return this.#install(reviewed, inheritData);
    });
  }

  /** Goes back to the version before the last upgrade. Rolling back again returns to the newer one. */
  rollback({ key, name }: LoadedModule, alongside: (result: Installed) => void): Promise<Installed> {
    return this.parts.lifecycle.exclusively(() => {
      const previous = this.packages.get(previousId(key));
      if (!previous) throw new Refusal("not_found", `There is no earlier version of ${name} to go back to.`);
      return this.#install(previous, undefined, alongside);
    });
  }

  uninstall(module: LoadedModule, keepData: boolean, alongside: () => void): Promise<void> {
    const { lifecycle, store, registry, installs, folder, keyboards, clock } = this.parts;
    const { key, bundle, path } = module;
    return lifecycle.exclusively(async () => {
      if (registry.module(key) !== module)
        throw new Refusal("conflict", `${module.name} has changed meanwhile; try again.`);
      folder.requireOwn();
      this.requireUnneeded(module);
      await lifecycle.withdraw(module);
      await this.parts.dialogs.forget([key]);
      await store.durably(() => {
        for (const keyboard of keyboards.table.ofModule(key)) keyboards.close(keyboard);
        if (keepData) this.#kept.keep(key, { ...bundle.meta, hash: bundle.hash }, clock.now());
        else this.#kept.delete(key);
        installs.forget(key);
        this.packages.delete(previousId(key));
        folder.decide(key, { draft: null, old: folder.nameOf(path), target: null });
        alongside();
      });
      registry.remove(key);
      await folder.settle();
      await this.parts.storage.reach();
    });
  }

  /** Refuses to take away a module that others require, unless `version` of it would serve them as well. */
  requireUnneeded({ key, name }: Pick<LoadedModule, "key" | "name">, version?: string): void {
    for (const other of this.parts.registry.modules) {
      const range = other.isAvailable ? rangeRequired(other.bundle.meta, key) : undefined;
      if (range === undefined || (version !== undefined && satisfies(version, range))) continue;
      throw new Refusal(
        "conflict",
        `${other.name} requires ${name} ${range}; disable or uninstall ${other.name} first.`,
      );
    }
  }

  #requireRoomFor(bundle: Bundle): void {
    const { registry, selection, folder, lifecycle } = this.parts;
    const { name, version } = bundle.meta;
    const key = keyOf(bundle);
    const current = registry.module(key);
    folder.requireOwn();
    if (lifecycle.isBuiltin(key))
      throw new Refusal("conflict", `${name} is a built-in module, and cannot be replaced; change Meta.name.`);
    if (!selection.admits(key, false))
      throw new Refusal("conflict", `modules.include or modules.exclude in config.yaml leaves ${name} out.`);
    if (folder.holds(name) && fold(folder.nameOf(current?.path) ?? "") !== key && !this.#isBroken(bundle)) {
      throw new Refusal("conflict", `The modules folder holds something else called ${name}; uninstall or rename it.`);
    }
    const unmet = unmetRequirements(bundle.meta, (other) => registry.available(other)?.bundle.meta);
    if (unmet.length > 0) throw new Refusal("conflict", `${name} cannot be installed: ${unmet.join("; and ")}.`);
    this.requireUnneeded({ key, name }, version);
  }

  /** Whether the module's folder is there, and does not build. Installing again is how that is mended. */
  #isBroken({ meta }: Bundle): boolean {
    return this.parts.registry.failures.some(({ path }) => this.parts.folder.nameOf(path) === meta.name);
  }

  async #install(
    { source, approval }: Package,
    inheritData: boolean | undefined,
    alongside?: (result: Installed) => void,
  ): Promise<Installed> {
    const { builder, lifecycle, registry, store, installs, folder, clock } = this.parts;
    const bundle = await builder.build(source);
    const { name } = bundle.meta;
    const key = keyOf(bundle);
    this.#requireRoomFor(bundle);
    const current = registry.module(key);
    const isFirst = !current && !this.#isBroken(bundle);
    const previous = current && (await this.#snapshot(current));
    const next = lifecycle.create(bundle, join(folder.path, name), false, approval);
    const draft = await folder.writeDraft(source);
    const undo = isFirst ? await store.durably(() => this.#kept.prepare(bundle, inheritData, clock.now())) : undefined;
    // Wait for the storage first, so that the module's hooks do not spend their time limit waiting for it.
    await this.parts.storage.reach();
    try {
      await lifecycle.replace(next, () =>
        store.durably(() => {
          if (previous) this.packages.put(previousId(key), previous, null);
          installs.approve(key, approval);
          folder.decide(key, { draft, old: folder.nameOf(current?.path) ?? name, target: name });
          alongside?.(installedOf(next));
        }),
      );
    } catch (error) {
      await folder.discard(draft);
      if (undo && store.isOpen) {
        await store.durably(() => {
          this.parts.inbox.drop(`install ${key}`);
          undo();
        });
      }
      throw error;
    }
    registry.failures = registry.failures.filter(({ path }) => path !== next.path);
    this.parts.timers.wake();
    await folder.settle();
    await builder.prune(registry.modules.map((module) => module.bundle));
    return installedOf(next);
  }

  /** The installed version's files, unless they have become unreadable. */
  async #snapshot({ key, name, path }: LoadedModule): Promise<Package | undefined> {
    const given = await readSource(path, this.parts.config.limits).catch(() => undefined);
    if (!given) return undefined;
    const source = asFolder(given, name);
    const approval = this.parts.installs.approvalOf(key);
    // A module that the owner put in the folder by hand was never reviewed. The empty hash matches no files, so this
    // approval restricts nothing.
    const unreviewed = { origin: { description: "the modules folder" }, hash: "", reach: [] };
    return { source, approval: approval ?? unreviewed };
  }
}
