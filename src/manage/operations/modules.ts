import * as z from "zod";
import { Refusal } from "../../base/errors.ts";
import { nearest } from "../../base/suggest.ts";
import type { Store } from "../../db/store.ts";
import { aboutCommand } from "../../dispatch/command-help.ts";
import type { Permits } from "../../dispatch/permits.ts";
import type { Access } from "../../features/access/access.ts";
import { Preferences } from "../../features/languages/preferences.ts";
import type { LoadedModule } from "../../registry/loaded-module.ts";
import { fold } from "../../registry/manifest.ts";
import type { Failure, Registry } from "../../registry/registry.ts";
import type { ModuleInfo } from "../../sdk/operations/modules.ts";
import { Packages, previousId } from "../install/packages.ts";
import { type Actor, type Operation, operation } from "../operation.ts";

export function moduleNamed(registry: Registry, name: string): LoadedModule {
  const module = registry.module(name);
  if (module) return module;
  const meant = nearest(
    name,
    registry.modules.map((known) => known.name),
  );
  throw new Refusal("not_found", `There is no such module${meant ? `; did you mean ${meant}?` : "."}`);
}

/** The file or folder of this name that did not build, unless a module has the name. */
export function failureNamed(registry: Registry, name: string): Failure | undefined {
  return registry.module(name) ? undefined : registry.failures.find(({ label }) => fold(label) === fold(name));
}

export interface ModuleParts {
  registry: Registry;
  access: Access;
  permits: Permits;
  store: Store;
}

/** Every module, in the actor's language. A command is `allowed` if all of `readers` may run it in the actor's room. */
export function describeModules(
  { registry, access, permits, store }: ModuleParts,
  actor: Actor,
  readers = [actor.userId],
): ModuleInfo[] {
  const { roomId = "" } = actor;
  const language = new Preferences(store).of(actor).language.value;

  function describe(module: LoadedModule): ModuleInfo {
    const { name, description, version, tags, author } = module.bundle.meta;
    const commands = module.manifest.commands.map((command) => ({
      name: registry.wordFor({ module, command }),
      aliases: command.aliases.filter((alias) => registry.command(alias)?.module === module),
      help: aboutCommand({ module, command }, "help", language),
      usage: aboutCommand({ module, command }, "usage", language),
      tags: command.tags,
      allowed: readers.every((sender) => permits.toRun({ sender, roomId }, module, command).allowed),
    }));
    const problem = module.problem ?? (registry.clashesOf(module).join("\n") || undefined);
    return {
      name,
      description: module.translations.about(language, "$description") ?? description,
      version,
      tags,
      author,
      builtin: module.builtin,
      state: module.state,
      problem,
      canRollBack: !module.builtin && new Packages(store).has(previousId(module.key)),
      commands,
    };
  }

  const all = [...registry.modules.map(describe), ...registry.failures.map(describeFailure)];
  // Why a module failed can name its files and settings, which are the owner's business.
  return readers.every((userId) => access.isOwner(userId)) ? all : all.map((info) => ({ ...info, problem: undefined }));
}

export function moduleOperations(parts: ModuleParts): Operation[] {
  return [
    operation("modules.list", {
      summary: "Every module with its commands, failed ones included",
      role: "everyone",
      kind: "read",
      input: z.object({}),
      run: (_, actor) => describeModules(parts, actor),
    }),
  ];
}

function describeFailure({ label, problem }: Failure): ModuleInfo {
  return {
    name: label,
    description: "",
    version: "",
    tags: [],
    builtin: false,
    state: "failed",
    problem,
    canRollBack: false,
    commands: [],
  };
}
