import { Refusal } from "../../base/errors.ts";
import { nearest } from "../../base/suggest.ts";
import { commandFacts, moduleFacts } from "../../dispatch/permits.ts";
import { isWithin } from "../../features/access/decision.ts";
import type { Found } from "../../registry/handler-index.ts";
import type { LoadedModule } from "../../registry/loaded-module.ts";
import { fold } from "../../registry/manifest.ts";
import type { Registry } from "../../registry/registry.ts";
import type { RuleTarget } from "../../sdk/operations/access.ts";

export interface Resolved {
  target: RuleTarget;
  commands: Found[];
  /** Undefined for a tag. */
  module?: LoadedModule;
  /** Set when the typed name was taken to mean the module, but is also the name of one of its commands. */
  namesake?: string | undefined;
}

/**
 * Resolves the target of a rule. A name without `module:`, `command:` or `tag:` is tried as each of these, in that
 * order.
 */
export function resolveTarget(registry: Registry, typed: string): Resolved {
  const [, kind, name = ""] = /^(?:(command|module|tag):)?(.*)$/s.exec(fold(typed)) ?? [];
  const mayBe = (wanted: RuleTarget["kind"]): boolean => kind === undefined || kind === wanted;
  const module = mayBe("module") ? (registry.module(name) ?? registry.module(name.replaceAll("-", " "))) : undefined;
  const found = mayBe("command") ? commandTarget(registry, name) : undefined;
  if (module && found && found.module !== module) {
    const advice = `write module:${name} or command:${name}`;
    throw new Refusal("conflict", `${name} is a module, and also a command of ${found.module.name}; ${advice}.`);
  }
  if (module) {
    const target: RuleTarget = { kind: "module", module: module.key, name: "" };
    return { target, module, commands: commandsOf(module), namesake: found && name };
  }
  if (found) return found;
  const tags = registry.modules
    .map(moduleFacts)
    .flatMap(({ tags, commands }) => [...tags, ...commands.flatMap((command) => command.tags)]);
  const all = registry.modules.flatMap(commandsOf);
  if (mayBe("tag") && tags.includes(name)) {
    const isTagged = ({ module, command }: Found): boolean =>
      [...moduleFacts(module).tags, ...commandFacts(command).tags].includes(name);
    return { target: { kind: "tag", module: "", name }, commands: all.filter(isTagged) };
  }
  const names = [...registry.modules.map(({ key }) => key), ...all.map(({ command }) => command.name), ...tags];
  const meant = nearest(name, names);
  const advice = meant && meant !== name ? `; did you mean ${meant}?` : ".";
  throw new Refusal("not_found", `There is no ${kind ?? "command, module or tag"} called ${name}${advice}`);
}

/** A command with its subcommands. The words that subcommands share count as a command, even where none has that name. */
function commandTarget(registry: Registry, typed: string): Required<Omit<Resolved, "namesake">> | undefined {
  const module = registry.holderOf(typed);
  if (!module) return undefined;
  const name = fold(registry.command(typed)?.command.name ?? typed.slice(typed.indexOf(":") + 1));
  const commands = commandsOf(module).filter(({ command }) => isWithin(name, commandFacts(command)));
  return commands.length > 0 ? { target: { kind: "command", module: module.key, name }, module, commands } : undefined;
}

function commandsOf(module: LoadedModule): Found[] {
  return module.manifest.commands.map((command) => ({ module, command }));
}
