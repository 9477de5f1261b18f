import type { Secrets } from "../../../base/secrets.ts";
import type { Config } from "../../../config/schema.ts";
import type { Store } from "../../../db/store.ts";
import type { Engine } from "./engine.ts";
import { memoryEngine } from "./memory.ts";
import { redisEngine } from "./redis.ts";
import { SqliteEngine } from "./sqlite.ts";

/** The engine that `storage` in the config names. */
export function configuredEngine({ engine, url, prefix }: Config["storage"], store: Store, secrets: Secrets): Engine {
  if (engine === "sqlite") return new SqliteEngine(store);
  if (engine === "memory") return memoryEngine();
  const { password } = new URL(url);
  secrets.add([password, decodeURIComponent(password)]);
  return redisEngine({ url, prefix });
}
