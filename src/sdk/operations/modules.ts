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

type InRoom = { roomId?: string | undefined };

export interface ModuleOperations {
  "modules.list": (input: object) => ModuleInfo[];
  /** The names of the running modules that have settings. A room's admin is given those that they may change. */
  "config.modules": (input: object) => string[];
  /** Whether the asker is an owner, and not a room's admin who may change only that room's values. */
  "config.isOwner": (input: object) => boolean;
  /** With a room, only the settings that a room can have its own value for. */
  "config.list": (input: { module: string } & InRoom) => SettingInfo[];
  "config.set": (input: { module: string; key: string } & InRoom & Assignment) => void;
  /** The rooms that have values of their own. */
  "config.rooms": (input: { module: string }) => { roomId: string; keys: string[] }[];
  /** Whether rooms' admins may change their room's values. No module, or no room, stands for all of them. */
  "config.delegation": (input: { module?: string | undefined } & InRoom) => { allowed: boolean };
  "config.delegate": (input: { module?: string | undefined; allowed: boolean } & InRoom) => void;
  /** Redacts a message of the asker's that holds a secret. False when the bot lacks the power to. */
  "config.conceal": (input: { eventId: string }) => boolean;
}
