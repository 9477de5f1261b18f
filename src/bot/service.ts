import { join } from "node:path";
import { deferred, within } from "../base/async.ts";
import { createLogger } from "../base/log.ts";
import { Secrets } from "../base/secrets.ts";
import type { Config } from "../config/schema.ts";
import type { Engine } from "../engines/engine.ts";
import { connect } from "../matrix/client/connect.ts";
import { Rooms } from "../matrix/rooms.ts";
import { openDataFolder } from "../store/open.ts";
import { createBot } from "./bot.ts";
import type { Parts } from "./parts.ts";

// Whatever is unfinished by then is in the database, and goes on at the next start.
const LONGEST_STOP_MS = 8000;

export interface ServiceOptions {
  config: Config;
  engine?: Engine | undefined;
  modulePaths?: string[] | undefined;
  /** The bot runs until this aborts. */
  signal: AbortSignal;
  /** Called once events are being handled. */
  onReady?: ((parts: Parts) => void) | undefined;
}

/** Runs a bot on its data folder and its homeserver. Resolves when it has stopped, and rejects if it cannot go on. */
export async function serve({ config, engine, modulePaths, signal, onReady }: ServiceOptions): Promise<void> {
  const asked = deferred<undefined>();
  if (signal.aborted) return;
  signal.addEventListener("abort", () => asked.resolve(undefined), { once: true });
  const secrets = new Secrets();
  const log = await createLogger(config.logLevel, secrets);
  const { store, close } = openDataFolder(config.dataDir, log);
  const requests = new AbortController();
  try {
    const connecting = connect({ config, store, rooms: new Rooms(store), log, secrets, signal: requests.signal });
    const homeserver = await Promise.race([connecting, asked.promise]);
    if (!homeserver) return;
    const cacheDir = join(config.dataDir, "cache");
    const bot = createBot({ config, store, homeserver, engine, modulePaths, cacheDir, log, secrets });
    const run = async (): Promise<void> => {
      await bot.start();
      if (signal.aborted) return;
      const { registry, builder } = bot.parts;
      const running = registry.modules.filter((module) => module.isAvailable).map(({ name }) => name);
      // A supervisor may be waiting for this line, whatever the log's level.
      log.child({}, { level: "info" }).info({ userId: homeserver.userId, modules: running }, "ready");
      onReady?.(bot.parts);
      await builder.prune(registry.modules.map(({ bundle }) => bundle));
      await bot.ended;
    };
    await Promise.race([run(), asked.promise]).finally(() => within(LONGEST_STOP_MS, bot.stop()));
    log.info("stopped");
  } finally {
    requests.abort();
    close();
  }
}
