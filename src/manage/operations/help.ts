import * as z from "zod";
import { isOwnersOnly } from "../../features/access/decision.ts";
import type { RoomSettings } from "../../features/access/room-settings.ts";
import { withTypedExamples } from "../../registry/help-examples.ts";
import type { LoadedModule } from "../../registry/loaded-module.ts";
import type { HelpEntry } from "../../sdk/operations/help.ts";
import type { ModuleInfo } from "../../sdk/operations/modules.ts";
import { type Operation, operation } from "../operation.ts";
import { describeModules, type ModuleParts } from "./modules.ts";

/** Where a module comes in the list. A file that failed before it had a name of its own has no `LoadedModule`. */
function rankOf(module: LoadedModule | undefined): number {
  if (!module?.builtin) return module?.isAvailable ? 0 : 1;
  const isAdministration = module.manifest.commands.some(({ allowedFor }) => isOwnersOnly(allowedFor));
  return isAdministration ? 3 : 2;
}

/** What `.help` shows. Anyone may ask, so all that is not for them is left out here, and never reaches the sandbox. */
export function helpOperations(parts: ModuleParts & { roomSettings: RoomSettings }): Operation[] {
  const { registry, access, roomSettings } = parts;

  function toHelp(
    { name, description, version, tags, state, problem, commands }: ModuleInfo,
    prefix: string,
  ): HelpEntry {
    const usable = commands.flatMap(({ allowed, ...command }) => {
      // A command whose word another module holds is typed as `module:command`, but its examples have only the word.
      const word = command.name.slice(command.name.lastIndexOf(":") + 1);
      return allowed ? { ...command, help: withTypedExamples(command.help, word, prefix + command.name) } : [];
    });
    return { name, description, version, tags, state, problem, commands: usable };
  }

  return [
    operation("help.modules", {
      summary: "The modules and commands that the one who asks may use in their room",
      role: "everyone",
      kind: "read",
      input: z.object({ readerId: z.string().optional() }),
      run({ readerId }, actor) {
        const readers = [actor.userId, readerId ?? actor.userId];
        const areOwners = readers.every((userId) => access.isOwner(userId));
        return describeModules(parts, actor, readers)
          .map((info) => toHelp(info, roomSettings.prefixOf(actor.roomId)))
          .filter(
            ({ state, commands }) => areOwners || (commands.length > 0 && state !== "failed" && state !== "disabled"),
          )
          .sort((a, b) => rankOf(registry.module(a.name)) - rankOf(registry.module(b.name)));
      },
    }),
  ];
}
