import { PlainError } from "../../base/errors.ts";
import type { Parts } from "../../bot/parts.ts";
import type { Config } from "../../config/schema.ts";
import { watchModules } from "../../manage/install/watch.ts";
import { hasAccount } from "../has-account.ts";
import { serve } from "../serve.ts";
import { NO_ACCOUNT } from "./advice.ts";
import { collectGarbage, letHeapGrow } from "./heap-tuning.ts";
import { CONFIG_OPTION, configFrom, onTermination, type Subcommand } from "./subcommand.ts";

export const command: Subcommand = {
  options: { ...CONFIG_OPTION, watch: { type: "boolean" } },
  run: (flags) => runBot(configFrom(flags), { watch: flags.watch === true }),
};

async function runBot(config: Config, { watch = false } = {}): Promise<number> {
  if (!config.http.enabled && !hasAccount(config)) throw new PlainError(NO_ACCOUNT);
  process.umask(0o077);
  const onReady = (parts: Parts): void => {
    // Starting leaves much garbage. Collecting it now lowers V8's next heap limit, which is based on the live size at
    // the last collection.
    setImmediate(collectGarbage);
    parts.inbox.onCrowding = letHeapGrow;
    if (watch) void watchModules(parts, parts.signal);
  };
  await serve({ config, http: config.http.enabled, signal: onTermination(), onReady });
  return 0;
}
