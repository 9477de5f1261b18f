import type { ModuleInfo } from "./modules.ts";

/** Calls, errors and CPU are counted since the module was loaded. */
export interface ModuleStatus extends Pick<ModuleInfo, "name" | "version" | "state" | "problem"> {
  calls: number;
  errors: number;
  cpuMs: number;
  /** The most that its heap has held. */
  memoryBytes: number;
  storageBytes: number;
}

/** The homeserver's rate limit on the account's writes, as far as its refusals have shown it. */
export interface RateLimitStatus {
  burst: number;
  intervalMs: number;
  /** How long ago a write was last refused. */
  refusedMsAgo: number;
  /** The shell command with which an admin of Synapse lifts the limit for this account. */
  remedy: string;
}

export interface BotStatus {
  uptimeMs: number;
  /** Writes that wait for the homeserver. */
  queued: number;
  /** Set while the homeserver is known to throttle the account. */
  rateLimit?: RateLimitStatus | undefined;
  /** Events that are waiting or being handled. */
  inbox: number;
  /** Events that crashed the bot, and are not tried again. */
  setAside: number;
  limits: { memoryBytes: number; storageBytes: number };
  modules: ModuleStatus[];
}

export type LogLevel = "debug" | "info" | "warn" | "error";

export interface LogLine {
  /** Counts up from 1 at each start. */
  id: number;
  /** Milliseconds since 1970. */
  at: number;
  level: LogLevel;
  /** "Keymoji" for the bot's own lines. */
  module: string;
  text: string;
  roomId?: string | undefined;
  /** If a handler failed, the reference that was shown in the chat. */
  reference?: string | undefined;
}

export interface LogQuery {
  module?: string | undefined;
  /** The least level. */
  level?: LogLevel | undefined;
  count?: number | undefined;
  /** The `cursor` of an earlier answer, to get only what has come since. */
  after?: number | undefined;
}

export interface StatusOperations {
  "status.get": (input: { module?: string | undefined }) => BotStatus;
  /** The latest lines that match, oldest first. */
  "logs.read": (input: LogQuery) => { lines: LogLine[]; cursor: number };
}
