import { Admin } from "../../manage/admin.ts";
import { ModulesFolder } from "../../manage/install/folder.ts";
import { Installer } from "../../manage/install/installer.ts";
import { ModuleControls } from "../../manage/install/module-controls.ts";
import { Builder } from "../../registry/builder.ts";
import { Installs } from "../../registry/installs.ts";
import { Lifecycle } from "../../registry/lifecycle.ts";
import type { ModuleParts } from "../../registry/module-parts.ts";
import { Registry } from "../../registry/registry.ts";
import { Reporter } from "../../registry/reporter.ts";
import { Selection } from "../../registry/selection.ts";
import { SettingChanges } from "../../registry/setting-changes.ts";
import { HostCallTable } from "../../sandbox/host-calls.ts";
import { SandboxPool } from "../../sandbox/pool.ts";
import type { BotOptions } from "../options.ts";
import type { Features } from "./features.ts";
import type { Foundations } from "./foundations.ts";

export type Modules = ReturnType<typeof buildModules>;

/** What loads, installs and manages modules. */
export function buildModules(foundations: Foundations, features: Features, options: BotOptions) {
  const { config, store, log, secrets, clock, userId, inbox, outbox, post, timers, quota, storage } = foundations;
  const { access, roomSettings, settings, keyboards, dialogs } = features;
  const { cacheDir, services, isService = false } = options;
  const selection = new Selection(config.modules);
  const calls = new HostCallTable();
  const pool = options.pool ?? new SandboxPool(config.limits);
  const registry = new Registry(selection, config.prefix);
  const reporter = new Reporter({
    store,
    outbox,
    post,
    log,
    secrets,
    clock,
    upgrades: foundations.upgrades,
    logRoom: config.logRoom,
  });
  const builder = new Builder(config, cacheDir, options.builds);
  const installs = new Installs(store);
  const folder = new ModulesFolder(store, config.modules.dir, config.sharesModulesDir);
  const forModules: ModuleParts = {
    ...{ config, userId, store, inbox, quota, pool, calls, settings, keyboards, reporter },
    ...{ selection, registry, services, isService, roomSettings, secrets, clock, log },
  };
  const lifecycle = new Lifecycle({ config, store, registry, builder, installs, selection, reporter }, forModules);
  const installer = new Installer({
    ...{ config, store, inbox, timers, storage, dialogs, keyboards, clock },
    ...{ registry, lifecycle, builder, installs, selection, folder },
  });
  return {
    ...{ selection, calls, pool, registry, reporter, builder, installs, folder, lifecycle, installer },
    controls: new ModuleControls({ store, registry, lifecycle, builder, installs, selection, folder }, installer),
    settingChanges: new SettingChanges({ store, registry, settings, delegations: features.delegations, secrets }),
    admin: new Admin(access, store),
  };
}
