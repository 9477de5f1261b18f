// "keymoji/admin": what only built-in modules may do. The host refuses these calls from any other module.
import { call } from "./host.ts";
import type { ModuleInfo, SettingInfo } from "./protocol.ts";

export type { CommandInfo, ModuleInfo, SettingInfo } from "./protocol.ts";

/** Every module, failed ones included. */
export function modules(): Promise<ModuleInfo[]> {
  return call("admin.modules", {});
}

/** A module's settings, without the values of secrets. */
export function settings(module: string): Promise<SettingInfo[]> {
  return call("admin.settings", { module });
}

/** Sets a key from typed text, or resets it with `null`. Resolves to the reason when the value is refused. */
export async function configure(module: string, key: string, text: string | null): Promise<string | undefined> {
  return (await call("admin.configure", { module, key, text })).problem;
}
