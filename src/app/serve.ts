import { once } from "node:events";
import { createLogger } from "../base/log.ts";
import { Secrets } from "../base/secrets.ts";
import type { Parts } from "../bot/parts.ts";
import { BotSupervisor, type SupervisorOptions } from "../bot/supervisor.ts";
import { openDataFolder } from "../db/open.ts";
import { hasAccount } from "./has-account.ts";

export interface ServiceOptions extends Pick<SupervisorOptions, "config" | "engine" | "modulePaths" | "signal"> {
  /** Also serves the panel and the HTTP API. If there is no account yet, the service waits for set-up in the panel. */
  http: boolean;
  /** Called once events are being handled. */
  onReady?: ((parts: Parts) => void) | undefined;
}

/**
 * Runs a bot on its data folder until `signal` aborts. Rejects if the bot that was started here fails. If a bot that
 * the panel's set-up started or restarted fails, the service keeps running instead: the panel and /health show the
 * failure, and the owner can sign in again.
 */
export async function serve({ http, onReady, ...options }: ServiceOptions): Promise<void> {
  const { config, signal } = options;
  if (signal.aborted) return;
  const asked = once(signal, "abort");
  const awaitsSetup = http && !hasAccount(config);
  const secrets = new Secrets();
  const log = await createLogger(config.logLevel, secrets);
  const { store, close } = openDataFolder(config.dataDir, log);
  const supervisor = new BotSupervisor({ ...options, store, log, secrets });
  if (onReady) supervisor.onReady.push(onReady);
  let closeHttp: (() => Promise<void>) | undefined;
  try {
    if (http) closeHttp = await (await import("../web/http/open.ts")).openPanel(supervisor, awaitsSetup);
    // Set-up stops and restarts the bot, so a clean stop must not end the service; only a failure does.
    const failure = awaitsSetup ? asked : (await supervisor.startBot()).ended.then(() => asked);
    await Promise.race([asked, failure]);
  } finally {
    await Promise.all([supervisor.stopBot(), closeHttp?.()]);
    close();
  }
  log.info("stopped");
}
