import { existsSync } from "node:fs";
import { messageOf, Refusal } from "../../base/errors.ts";
import { listModules } from "../../loader/source.ts";
import { refuseNamesake } from "../../registry/lifecycle.ts";
import type { LoadedModule } from "../../registry/loaded-module.ts";
import type { Failure, Registry } from "../../registry/registry.ts";
import type { Installed } from "../../sdk/operations/installing.ts";
import { type Installer, type InstallerParts, installedOf } from "./installer.ts";

type ControlParts = Pick<
  InstallerParts,
  "store" | "registry" | "lifecycle" | "builder" | "installs" | "selection" | "folder"
>;

export interface Reloaded {
  loaded: string[];
  removed: string[];
  problems: string[];
}

/** Where the modules that are not built in lie, those that did not build included. */
export function pathsIn({ modules, failures }: Registry): string[] {
  return [...modules.filter(({ builtin }) => !builtin), ...failures].map(({ path }) => path);
}

/** Enables, disables and reloads the modules that are in the folder. */
export class ModuleControls {
  constructor(
    private readonly parts: ControlParts,
    private readonly installer: Installer,
  ) {}

  enable({ key }: LoadedModule): Promise<Installed> {
    const { lifecycle, store, installs } = this.parts;
    return this.#change(key, async (module) => {
      if (module.isAvailable) return;
      const next = await lifecycle.read(module.path, module.builtin);
      if (next.key !== key)
        throw new Refusal("conflict", `The files of ${module.name} now hold ${next.name}; reload them.`);
      await lifecycle.replace(next, () => store.durably(() => installs.setDisabled(key, false)));
    });
  }

  disable({ key }: LoadedModule): Promise<Installed> {
    const { lifecycle, store, installs } = this.parts;
    return this.#change(key, async (module) => {
      this.installer.requireUnneeded(module);
      await store.durably(() => installs.setDisabled(key, true));
      await lifecycle.withdraw(module);
    });
  }

  /** Restarts a module from its files, changed or not. */
  reload({ path }: { path: string }): Promise<Reloaded> {
    return this.#reload(async () => [path], true);
  }

  /** Brings the modules into line with the folder, and with the files of those that came from elsewhere. */
  rescan(): Promise<Reloaded> {
    const { folder, registry } = this.parts;
    return this.#reload(async () => [...new Set([...pathsIn(registry), ...(await listModules(folder.path))])], false);
  }

  /** Deletes a file or folder that does not build. */
  removeBroken({ path, label }: Failure): Promise<void> {
    const { lifecycle, store, folder, registry } = this.parts;
    return lifecycle.exclusively(async () => {
      folder.requireOwn();
      await store.durably(() => folder.decide(label, { draft: null, old: folder.nameOf(path), target: null }));
      await folder.settle();
      registry.failures = registry.failures.filter((failure) => failure.path !== path);
    });
  }

  #change(key: string, change: (module: LoadedModule) => Promise<void>): Promise<Installed> {
    const current = (): LoadedModule => {
      const module = this.parts.registry.module(key);
      if (!module) throw new Refusal("not_found", "That module has been uninstalled.");
      return module;
    };
    return this.parts.lifecycle.exclusively(async () => {
      await change(current());
      return installedOf(current());
    });
  }

  #reload(paths: () => Promise<string[]>, force: boolean): Promise<Reloaded> {
    const { lifecycle, builder, registry } = this.parts;
    const work = async (): Promise<Reloaded> => {
      const report: Reloaded = { loaded: [], removed: [], problems: [] };
      let pending = await paths();
      // What failed is tried again while others succeed, since it may require one of them.
      for (let before = Infinity; pending.length < before; ) {
        before = pending.length;
        const failed = new Map<string, unknown>();
        for (const path of pending)
          await this.#refresh(path, force, report).catch((error: unknown) => failed.set(path, error));
        pending = [...failed.keys()];
        report.problems = [...failed.values()].map(messageOf);
        if (pending.length < before) continue;
        for (const [path, error] of failed)
          if (!registry.modules.some((module) => module.path === path)) lifecycle.noteFailure(path, error);
      }
      return report;
    };
    return lifecycle.exclusively(() => builder.batch(work));
  }

  async #refresh(path: string, force: boolean, report: Reloaded): Promise<void> {
    const { lifecycle, registry, installs, selection } = this.parts;
    const old = registry.modules.find((module) => module.path === path);
    const next = existsSync(path) ? await lifecycle.read(path) : undefined;
    if (next && selection.admits(next.key, false) && !installs.isDisabled(next.key)) {
      if (next.key !== old?.key) refuseNamesake(next, registry.module(next.key));
      if (force || !old?.isAvailable || old.bundle.hash !== next.bundle.hash) {
        this.installer.requireUnneeded(next, next.bundle.meta.version);
        await lifecycle.replace(next);
        report.loaded.push(next.name);
      }
    } else if (next && force) {
      throw new Refusal("conflict", `${next.name} is disabled or left out, so it was not reloaded.`);
    }
    if (old && old.key !== next?.key) {
      await lifecycle.withdraw(old);
      registry.remove(old.key);
      report.removed.push(old.name);
    }
    registry.failures = registry.failures.filter((failure) => failure.path !== path);
  }
}
