import { PlainError } from "../../base/errors.ts";
import type { Ability } from "../../sdk/operations/installing.ts";
import { printable } from "./printable.ts";
import { CONFIG_OPTION, type Subcommand, scratchConfigFrom } from "./subcommand.ts";
import { type Description, validate } from "./validate.ts";

export const command: Subcommand = {
  options: CONFIG_OPTION,
  takesOperands: true,
  async run(flags, paths) {
    if (paths.length === 0) throw new PlainError("Name the module to check: keymoji check PATH");
    const config = scratchConfigFrom(flags);
    for (const module of await validate(paths, config)) console.log(printable(report(module, config.prefix)));
    return 0;
  },
};

function report({ name, version, commands, abilities, dependencies }: Description, prefix: string): string {
  const section = (title: string, lines: string[]): string =>
    lines.length === 0 ? `${title}: none` : [`${title}:`, ...lines].join("\n  ");
  const commandLines = commands.map(({ name, aliases, help, allowedFor }) => {
    const words = [name, ...aliases].map((word) => prefix + word).join(", ");
    return `${words}: ${help} (for ${allowedFor.join(", ")})`;
  });
  return [
    `${name} ${version} is valid.`,
    section("Commands", commandLines),
    section("Permissions", abilities.map(inWords)),
    ...(dependencies.length > 0 ? [section("Dependencies", dependencies)] : []),
  ].join("\n");
}

function inWords(ability: Ability): string {
  switch (ability.kind) {
    case "permission":
      return ability.routes?.length ? `${ability.permission} (${ability.routes.join(", ")})` : ability.permission;
    case "readsMessages":
      return "reads every message";
    case "readsEvents":
      return ability.eventType === "*" ? "sees every event" : `sees every ${ability.eventType} event`;
    case "listens":
      return `hears the event ${ability.name}`;
    case "changesHandlers":
      return "changes its handlers while it runs";
    case "runsOnSchedule":
      return "runs on a schedule";
    case "providesLibrary":
      return "can be called by other modules";
    case "usesLibrary":
      return `calls the module ${ability.module}`;
  }
}
