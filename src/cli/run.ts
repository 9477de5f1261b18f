import { once } from "node:events";
import { join } from "node:path";
import { within } from "../base/async.ts";
import { PlainError } from "../base/errors.ts";
import { createLogger } from "../base/log.ts";
import { Secrets } from "../base/secrets.ts";
import { createBot } from "../bot/bot.ts";
import type { Config } from "../config/schema.ts";
import { connect } from "../matrix/client/connect.ts";
import { Rooms } from "../matrix/rooms.ts";
import { openDataFolder } from "../store/open.ts";
import { NO_ACCOUNT } from "./advice.ts";
import { hasAccount } from "./has-account.ts";
import { CONFIG_OPTION, configFrom, onTermination, type Subcommand } from "./subcommand.ts";

// Whatever is unfinished by then is in the database, and goes on at the next start.
const LONGEST_STOP_MS = 8000;

export const command: Subcommand = { options: CONFIG_OPTION, run: (flags) => runBot(configFrom(flags)) };

export async function runBot(config: Config): Promise<number> {
  if (!hasAccount(config)) throw new PlainError(NO_ACCOUNT);
  process.umask(0o077);
  const terminated = onTermination();
  const asked = once(terminated, "abort");
  const secrets = new Secrets();
  const log = await createLogger(config.logLevel, secrets);
  const { store, close } = openDataFolder(config.dataDir, log);
  const requests = new AbortController();
  try {
    const connecting = connect({ config, store, rooms: new Rooms(store), log, secrets, signal: requests.signal });
    const homeserver = await Promise.race([connecting, asked.then(() => undefined)]);
    if (!homeserver) return 0;
    const bot = createBot({
      config,
      store,
      homeserver,
      cacheDir: join(config.dataDir, "cache"),
      log,
      secrets,
    });
    const serve = async (): Promise<void> => {
      await bot.start();
      const { registry, builder } = bot.parts;
      const running = registry.modules.filter((module) => module.isAvailable).map(({ name }) => name);
      // A supervisor may be waiting for this line, whatever the log's level.
      if (!terminated.aborted)
        log.child({}, { level: "info" }).info({ userId: homeserver.userId, modules: running }, "ready");
      await builder.prune(registry.modules.map(({ bundle }) => bundle));
      await bot.ended;
    };
    await Promise.race([serve(), asked]).finally(() => within(LONGEST_STOP_MS, bot.stop()));
    log.info("stopped");
    return 0;
  } finally {
    requests.abort();
    close();
  }
}
