// What the config says of modules.
import { Refusal } from "../../base/errors.ts";
import type { Config } from "../../config/schema.ts";
import { splitDependency } from "../../loader/npm/names.ts";
import type { Installs } from "../../registry/installs.ts";
import type { LoadedModule } from "../../registry/loaded-module.ts";
import { fold } from "../../registry/manifest.ts";
import type { Registry } from "../../registry/registry.ts";
import { shownUrl } from "./download.ts";

/** An entry of `modules.install`. */
export type Declared = { url: string } | { name: string; range: string | undefined };

interface Installed {
  registry: Registry;
  installs: Installs;
}

export function declaredIn({ modules }: Config): Declared[] {
  return modules.install.map((entry) => {
    if (/^https?:/i.test(entry) && URL.canParse(entry)) return { url: entry };
    const [name, range] = splitDependency(entry);
    return { name, range: name === entry ? undefined : range };
  });
}

export function installedAs(declared: Declared, { registry, installs }: Installed): LoadedModule | undefined {
  if ("name" in declared) return registry.module(declared.name);
  return registry.modules.find(({ key }) => installs.approvalOf(key)?.origin.description === shownUrl(declared.url));
}

/** The next start would undo the change. */
export function refuseDeclaredModule(module: LoadedModule, parts: Installed & { config: Config }): void {
  if (declaredIn(parts.config).some((declared) => installedAs(declared, parts) === module))
    throw new Refusal(
      "conflict",
      `The config lists ${module.name} under modules.install; take it out there first, or disable it.`,
    );
}

/** The next start would undo the change. */
export function refuseDeclaredSetting(module: LoadedModule, key: string, { modules }: Config): void {
  if (
    Object.entries(modules.settings).some(([name, values]) => fold(name) === module.key && Object.hasOwn(values, key))
  )
    throw new Refusal("conflict", `The config sets ${key} under modules.settings; change it there.`);
}
