import { PlainError } from "../../base/errors.ts";
import { createLogger } from "../../base/log.ts";
import { Secrets } from "../../base/secrets.ts";
import type { Config } from "../../config/schema.ts";
import { openSharedDataFolder } from "../../db/open.ts";
import { peekSetting } from "../../db/peek.ts";
import type { Store } from "../../db/store.ts";
import { ADDRESS_KEY, localAddress } from "../../web/http/address.ts";

/** Works on the database whether or not the bot is running. */
export async function withSharedDatabase<T>(config: Config, work: (store: Store) => T | Promise<T>): Promise<T> {
  process.umask(0o077);
  const { store, close } = openSharedDataFolder(config.dataDir, await createLogger("warn", new Secrets(), 2));
  try {
    return await work(store);
  } finally {
    close();
  }
}

/** Where the server listens, or will once the bot starts. */
export function serverAddress({ http, dataDir }: Config): string {
  const address = recordedAddress(dataDir);
  if (address === null)
    throw new PlainError("The bot found its port in use, and serves no HTTP; set http.port to another and restart it.");
  if (address === undefined && http.port === 0)
    throw new PlainError("The bot is not running, and with http.port 0 it has no address until it is; start it first.");
  return address ?? localAddress(http);
}

function recordedAddress(dataDir: string): string | null | undefined {
  try {
    return peekSetting(dataDir, ADDRESS_KEY);
  } catch {
    // A monitor that may not read the data folder can still ask the configured port.
    return undefined;
  }
}
