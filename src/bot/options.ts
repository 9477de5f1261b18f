import type { Clock } from "../base/clock.ts";
import type { Logger } from "../base/log.ts";
import type { Secrets } from "../base/secrets.ts";
import type { Config } from "../config/schema.ts";
import type { Store } from "../db/store.ts";
import type { Engine } from "../features/storage/engines/engine.ts";
import type { Homeserver } from "../matrix/homeserver.ts";
import type { Siblings } from "../matrix/siblings.ts";
import type { Builds } from "../registry/builds.ts";
import type { SandboxPool } from "../sandbox/pool.ts";

export interface BotOptions {
  config: Config;
  store: Store;
  homeserver: Homeserver;
  /** Takes the place of the storage engine that the config names. */
  engine?: Engine | undefined;
  /** Files, folders and zips to load beside the built-in modules and those in `modules.dir`. */
  modulePaths?: string[] | undefined;
  /** Where built modules are kept between starts. */
  cacheDir?: string | undefined;
  /** It will run for long, so it keeps no instance of a module that has yet to be used. */
  isService?: boolean | undefined;
  log: Logger;
  secrets: Secrets;
  clock?: Clock | undefined;
  /** Sandbox threads that it shares with other bots. */
  pool?: SandboxPool | undefined;
  /** The compiler and the bundles that it shares with other bots. */
  builds?: Builds | undefined;
  /** The accounts of this process, whose bots it does not hear. */
  siblings?: Siblings | undefined;
  /** For tests: the source of a function that replaces each named service, in every module. */
  services?: Record<string, string> | undefined;
  /** Two taps on one spot within this time are a double tap. 0 is for callers who name each button that they press. */
  doubleTapMs?: number | undefined;
}
