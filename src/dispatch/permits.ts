import type { Access } from "../features/access/access.ts";
import type { Action, CommandFacts, ModuleFacts } from "../features/access/decision.ts";
import type { Delegations } from "../features/access/delegations.ts";
import type { LoadedModule } from "../registry/loaded-module.ts";
import { type Command, fold, type Manifest } from "../registry/manifest.ts";
import type { Verdict } from "../sdk/operations/access.ts";
import type { Conversation } from "../sdk/protocol.ts";
import { CANCEL_COMMAND, isBuiltinCommand, SETTINGS_COMMAND } from "./builtin-commands.ts";

const GUARDING = ["intercept", "moderate"];

// These caches need no invalidation: when a module redeclares its handlers, it gets new command and manifest objects.
const ofCommands = new WeakMap<Command, CommandFacts>();
const ofModules = new WeakMap<Manifest, ModuleFacts>();

export function commandFacts(command: Command): CommandFacts {
  const { name, tags, allowedFor } = command;
  const facts = ofCommands.get(command) ?? { name: fold(name), tags: tags.map(fold), allowedFor };
  ofCommands.set(command, facts);
  return facts;
}

export function moduleFacts({ key, builtin, bundle, manifest }: LoadedModule): ModuleFacts {
  const facts = ofModules.get(manifest) ?? {
    key,
    builtin,
    tags: bundle.meta.tags.map(fold),
    commands: manifest.commands.map(commandFacts),
  };
  ofModules.set(manifest, facts);
  return facts;
}

/** Access checks for loaded modules: who may run a command, press a button, answer a dialog or be heard. */
export class Permits {
  constructor(
    private readonly access: Access,
    private readonly delegations: Delegations,
  ) {}

  toRun(who: Conversation, module: LoadedModule, command: Command): Verdict {
    // No rule may keep a user in a dialog.
    if (isBuiltinCommand({ module, command }, CANCEL_COMMAND))
      return { allowed: true, reason: "default", grantees: command.allowedFor };
    const facts = commandFacts(command);
    // No rule can open the settings, but the owner can hand a room's values to its admins. A rule can still deny them.
    const isDelegated =
      isBuiltinCommand({ module, command }, SETTINGS_COMMAND) && this.delegations.includes(who.sender, who.roomId);
    return this.to(who, module, {
      kind: "command",
      command: isDelegated ? { ...facts, allowedFor: ["room_admins"] } : facts,
    });
  }

  to({ sender, roomId }: Conversation, module: LoadedModule, action: Action): Verdict {
    return this.access.judge(this.access.person(sender, roomId), moduleFacts(module), action);
  }

  /** Those of the modules whose watchers and event handlers may hear the sender. */
  hearing({ sender, roomId }: Conversation, modules: readonly LoadedModule[]): LoadedModule[] {
    if (modules.length === 0) return [];
    const person = this.access.person(sender, roomId);
    const hears = (module: LoadedModule, who = person): boolean =>
      this.access.judge(who, moduleFacts(module), { kind: "listen" }).allowed;
    // A rule against one troublemaker must not exempt them from a module that guards the room. A rule for the room does.
    const guards = (module: LoadedModule): boolean =>
      module.permissions.some((name) => GUARDING.includes(name)) && hears(module, this.access.person("", roomId));
    return modules.filter((module) => hears(module) || guards(module));
  }
}
