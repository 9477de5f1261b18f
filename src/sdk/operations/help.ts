import type { CommandInfo, ModuleInfo } from "./modules.ts";

/** A command that the reader may run. The examples in its `help` carry the room's prefix. */
export type HelpCommand = Omit<CommandInfo, "allowed">;

export interface HelpEntry extends Pick<ModuleInfo, "name" | "description" | "version" | "tags" | "state" | "problem"> {
  commands: HelpCommand[];
}

export interface HelpOperations {
  /**
   * The modules with a command that the one who asks may run in their room: community modules first, administration
   * last. Owners are given every module. With `readerId`, it holds only what that user may be shown too.
   */
  "help.modules": (input: { readerId?: string | undefined }) => HelpEntry[];
}
