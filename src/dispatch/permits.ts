import type { Access } from "../access/access.ts";
import type { Action, CommandFacts, ModuleFacts } from "../access/decision.ts";
import type { LoadedModule } from "../registry/loaded-module.ts";
import { type Command, fold } from "../registry/manifest.ts";
import type { Verdict } from "../sdk/operations/access.ts";
import type { Conversation } from "../sdk/protocol.ts";

export function commandFacts({ name, tags, allowedFor }: Command): CommandFacts {
  return { name: fold(name), tags: tags.map(fold), allowedFor };
}

export function moduleFacts({ key, builtin, bundle, manifest }: LoadedModule): ModuleFacts {
  return { key, builtin, tags: bundle.meta.tags.map(fold), commands: manifest.commands.map(commandFacts) };
}

/** Puts the questions of access about loaded modules. */
export class Permits {
  constructor(private readonly access: Access) {}

  toRun(who: Conversation, module: LoadedModule, command: Command): Verdict {
    return this.to(who, module, { kind: "command", command: commandFacts(command) });
  }

  to({ sender, roomId }: Conversation, module: LoadedModule, action: Action): Verdict {
    return this.access.judge(this.access.person(sender, roomId), moduleFacts(module), action);
  }

  /** Those of the modules whose watchers and event handlers may hear the sender. */
  hearing({ sender, roomId }: Conversation, modules: readonly LoadedModule[]): LoadedModule[] {
    if (modules.length === 0) return [];
    const person = this.access.person(sender, roomId);
    return modules.filter((module) => this.access.judge(person, moduleFacts(module), { kind: "listen" }).allowed);
  }
}
