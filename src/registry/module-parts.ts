import type { Clock } from "../base/clock.ts";
import type { Logger } from "../base/log.ts";
import type { Secrets } from "../base/secrets.ts";
import type { Config } from "../config/schema.ts";
import type { Quota } from "../db/quota.ts";
import type { Store } from "../db/store.ts";
import type { RoomSettings } from "../features/access/room-settings.ts";
import type { Keyboards } from "../features/keyboards/keyboards.ts";
import type { ModuleSettings } from "../features/storage/settings.ts";
import type { Inbox } from "../jobs/inbox.ts";
import type { Bundle } from "../loader/types.ts";
import type { HostCallTable } from "../sandbox/host-calls.ts";
import type { SandboxPool } from "../sandbox/pool.ts";
import type { Reporter } from "./reporter.ts";
import type { Selection } from "./selection.ts";

export interface ModuleParts {
  config: Config;
  userId: string;
  store: Store;
  inbox: Inbox;
  quota: Quota;
  pool: SandboxPool;
  calls: HostCallTable;
  settings: ModuleSettings;
  keyboards: Keyboards;
  reporter: Reporter;
  selection: Selection;
  registry: { reindex(): void };
  /** Replacements for modules' services, which only a test gives. */
  services?: Record<string, string> | undefined;
  /** The bot will run for long, so it keeps no instance of a module that has yet to be used. */
  isService: boolean;
  roomSettings: RoomSettings;
  secrets: Secrets;
  clock: Clock;
  log: Logger;
}

export interface ModuleSpec {
  bundle: Bundle;
  /** Its file, folder or zip. */
  path: string;
  builtin: boolean;
  /** What its review showed, if these are the files that were reviewed. */
  reach: string[] | undefined;
}
