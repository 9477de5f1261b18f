import type { AccountInfo } from "../../manage/types/accounts.ts";
import type { Tone } from "./ui.tsx";

export const PHASES: Record<AccountInfo["phase"], [Tone, string]> = {
  setup: ["warn", "No account yet"],
  starting: ["warn", "Starting"],
  running: ["good", "Running"],
  failed: ["bad", "Stopped"],
  off: ["plain", "Off"],
};
