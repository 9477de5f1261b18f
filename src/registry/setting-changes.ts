import { hostKeysOf, parseHostSetting } from "../base/hosts.ts";
import type { Secrets } from "../base/secrets.ts";
import type { Store } from "../db/store.ts";
import type { Delegations } from "../features/access/delegations.ts";
import type { ModuleSettings } from "../features/storage/settings.ts";
import type { Assignment } from "../sdk/protocol.ts";
import type { LoadedModule, Result } from "./loaded-module.ts";
import type { Registry } from "./registry.ts";

interface Parts {
  store: Store;
  registry: Registry;
  settings: ModuleSettings;
  delegations: Delegations;
  secrets: Secrets;
}

/** Changes settings from outside their module, and keeps the copy that the module reads up to date. */
export class SettingChanges {
  constructor(private readonly parts: Parts) {}

  /** The caller has checked the asker's rights. */
  assign(module: LoadedModule, key: string, given: Assignment, roomId?: string): Promise<Result> {
    const isHost = roomId === undefined && hostKeysOf(module.permissions).includes(key);
    return isHost ? this.#assignHost(module, key, given) : module.ask({ kind: "configure", key, given, roomId });
  }

  /** To be called in the transaction that learns of the upgrade. */
  followUpgrade(from: string, to: string): void {
    const { store, registry, settings, delegations } = this.parts;
    if (from === to) return;
    delegations.move(from, to);
    for (const key of settings.rooms.move(from, to))
      store.afterCommit(() => {
        const module = registry.available(key);
        if (module && !module.isDormant) void module.ask({ kind: "roomUpgraded", from, to });
      });
  }

  // The module may refuse the value, but has no part in storing it, or it could store another.
  async #assignHost(module: LoadedModule, key: string, given: Assignment): Promise<Result> {
    const { store, settings, secrets } = this.parts;
    const value = "value" in given ? given.value : (given.text ?? undefined);
    if (value !== undefined && value !== null && value !== "" && !parseHostSetting(value)) {
      const message = `${key}: Give one host, as in "https://git.example.org" or "localhost:11434".`;
      return { status: "usage", message };
    }
    const checked = await module.ask({ kind: "checkSetting", key, value });
    if (checked.status !== "done") return checked;
    await store.durably(() => {
      if (value === undefined) settings.delete(module.key, key);
      else settings.setHost(module.key, key, value);
    });
    if (module.manifest.secretKeys.includes(key)) secrets.add(value, `${module.key} ${key}`);
    return module.ask({ kind: "settingChanged", key, value: settings.get(module.key, key) });
  }
}
