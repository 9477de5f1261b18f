// The built-in commands that dispatch treats apart. A community module's command of the same name is none of these.
import type { Found } from "../registry/handler-index.ts";

export const CANCEL_COMMAND = "cancel";
export const HELP_COMMAND = "help";
export const SETTINGS_COMMAND = "cfg";

export function isBuiltinCommand(found: Found | undefined, name: string): boolean {
  return found?.module.builtin === true && found.command.name === name;
}
