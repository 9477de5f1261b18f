import { PlainError } from "../../base/errors.ts";
import { peekDisabled, peekNamedAccounts } from "../../bot/account-list.ts";
import { hasAccount } from "../../bot/has-account.ts";
import type { Parts } from "../../bot/parts.ts";
import type { ServiceConfig } from "../../config/schema.ts";
import { StoreClosed } from "../../db/store.ts";
import { watchModules } from "../../manage/install/watch.ts";
import { serve } from "../serve.ts";
import { NO_ACCOUNT } from "./advice.ts";
import { collectGarbage, noteCrowding } from "./heap-tuning.ts";
import { CONFIG_OPTION, configFrom, type Flags, onTermination, type Subcommand, textsOf } from "./subcommand.ts";

export const command: Subcommand = {
  options: { ...CONFIG_OPTION, account: { type: "string", short: "a", multiple: true }, watch: { type: "boolean" } },
  async run(flags) {
    const names = textsOf(flags.account).flatMap((list) => list.toLowerCase().split(","));
    const only = names.length > 0 ? names : undefined;
    const config = configToRun(flags, only);
    if (!config.http.enabled && !hasAccount(config) && peekNamedAccounts(config).length === 0)
      throw new PlainError(NO_ACCOUNT);
    process.umask(0o077);
    process.on("uncaughtException", endUnlessLateWork);
    const reread = (name: string): ServiceConfig => configFrom(flags, { needsSecrets: (other) => other === name });
    const onReady = (parts: Parts): void => {
      parts.inbox.watchCrowding(noteCrowding);
      if (flags.watch) void watchModules(parts, parts.signal);
    };
    // Starting leaves much garbage. Collecting it now lowers V8's next heap limit, which is based on the live size at
    // the last collection.
    const onAllReady = (): void => void setImmediate(collectGarbage);
    await serve({ config, only, reread, http: config.http.enabled, signal: onTermination(), onReady, onAllReady });
    return 0;
  },
};

/** An account that is not going to start can do without its secrets. */
function configToRun(flags: Flags, only: string[] | undefined): ServiceConfig {
  let disabled: string[] | undefined;
  return configFrom(flags, {
    needsSecrets(name) {
      if (only && !only.includes(name)) return false;
      disabled ??= peekDisabled(configFrom(flags, { needsSecrets: false }));
      return !disabled.includes(name);
    },
  });
}

/** An account that is switched off leaves the process running, and its last work must not end that. */
function endUnlessLateWork(error: unknown): void {
  if (error instanceof StoreClosed) return;
  console.error(error);
  process.exit(1);
}
