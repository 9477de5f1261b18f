import { deferred } from "../base/async.ts";
import { configFromObject, loadConfig } from "../config/load.ts";
import type { Settings } from "../config/schema.ts";
import type { Engine } from "../features/storage/engines/engine.ts";
import { serve } from "./serve.ts";

export type { Engine, Entry, KeyRange } from "../features/storage/engines/engine.ts";
export { memoryEngine } from "../features/storage/engines/memory.ts";

export interface BotOptions {
  /** What `config.yaml` would hold, or the path of such a file. `KEYMOJI_…` variables apply only to a file. */
  config: Settings | string;
  /** Keeps module data, dialog state and rate counters, in place of the config's `storage`. */
  engine?: Engine;
  /** Module files, folders and zips to load beside those in `modules.dir`. */
  modules?: string[];
  /** Also serves the panel, the HTTP API and webhooks, as the config's `http` says. The default is false. */
  http?: boolean;
}

/** A bot runs once: to run again, make another. */
export interface Bot {
  /** Signs in and loads the modules. Resolves once events are being handled. */
  start(): Promise<void>;
  /** Resolves once the data folder is free. Unfinished work goes on at the next start. */
  stop(): Promise<void>;
  /** Resolves after `stop`, and rejects when the bot cannot go on, as with a revoked token. */
  readonly ended: Promise<void>;
}

/** The bot that `keymoji run` runs, for a program of your own. Throws if the config is wrong. */
export function createBot({ config: given, engine, modules, http = false }: BotOptions): Bot {
  const { env } = process;
  const cwd = process.cwd();
  const config = typeof given === "string" ? loadConfig({ file: given, env, cwd }) : configFromObject(given, cwd);
  const stopping = new AbortController();
  const [ready, ended] = [deferred(), deferred()];
  const over = ended.promise.catch(() => {});
  let serving: Promise<void> | undefined;

  function run(): void {
    const options = {
      config,
      engine,
      http,
      modulePaths: modules,
      signal: stopping.signal,
      onAllReady: () => ready.resolve(),
    };
    serving ??= serve(options).then(ended.resolve, ended.reject);
  }

  return {
    ended: ended.promise,
    start() {
      run();
      return Promise.race([ready.promise, ended.promise]);
    },
    stop() {
      stopping.abort();
      if (!serving) ended.resolve();
      return over;
    },
  };
}
