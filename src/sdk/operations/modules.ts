import type { Assignment, SettingInfo } from "../protocol.ts";

export interface CommandInfo {
  name: string;
  aliases: string[];
  help: string;
  usage: string;
  tags: string[];
  /** Whether the one who asks may run it. */
  allowed: boolean;
}

export interface ModuleInfo {
  name: string;
  description: string;
  version: string;
  tags: string[];
  author?: string | undefined;
  builtin: boolean;
  state: "loading" | "running" | "failed" | "disabled";
  /** Why the module failed. Only owners are given this. */
  problem?: string | undefined;
  /** Whether a version from before an upgrade is kept. */
  canRollBack: boolean;
  commands: CommandInfo[];
}

export interface ModuleOperations {
  "modules.list": (input: object) => ModuleInfo[];
  /** The names of the running modules that have settings. */
  "config.modules": (input: object) => string[];
  "config.list": (input: { module: string }) => SettingInfo[];
  "config.set": (input: { module: string; key: string } & Assignment) => void;
  /** Redacts a message of the asker's that holds a secret. False when the bot lacks the power to. */
  "config.conceal": (input: { eventId: string }) => boolean;
}
