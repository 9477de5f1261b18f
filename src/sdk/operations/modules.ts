import type { SettingInfo } from "../protocol.ts";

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
  /** Only owners are told. */
  problem?: string | undefined;
  commands: CommandInfo[];
}

export interface ModuleOperations {
  "modules.list": (input: object) => ModuleInfo[];
  "config.list": (input: { module: string }) => SettingInfo[];
  /** `text` is read as the owner would type it; `null` restores the default. */
  "config.set": (input: { module: string; key: string; text: string | null }) => void;
}
