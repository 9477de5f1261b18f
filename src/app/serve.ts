import { once } from "node:events";
import { Accounts, type AccountsOptions } from "../bot/accounts.ts";
import type { Parts } from "../bot/parts.ts";
import { answerRequests } from "./requests/answer.ts";

export interface ServiceOptions extends AccountsOptions {
  /** Also serves the panel and the HTTP API. If there is no account yet, the service waits for set-up in the panel. */
  http: boolean;
  signal: AbortSignal;
  /** Called each time that an account's bot has begun to handle events. */
  onReady?: ((parts: Parts) => void) | undefined;
  /** Called after `onReady`, once no other account is starting. */
  onAllReady?: (() => void) | undefined;
}

/**
 * Runs the accounts until `signal` aborts. Rejects once all the bots that were started here have failed. If a bot that
 * the panel's set-up started or restarted fails, the service keeps running instead: the panel and /health show the
 * failure, and the owner can sign in again.
 */
export async function serve({ http, signal, onReady, onAllReady, ...options }: ServiceOptions): Promise<void> {
  if (signal.aborted) return;
  const asked = once(signal, "abort");
  const accounts = await Accounts.open(options);
  let isSettling = false;
  async function announce(parts: Parts): Promise<void> {
    onReady?.(parts);
    if (isSettling) return;
    isSettling = true;
    await accounts.settled();
    isSettling = false;
    onAllReady?.();
  }
  accounts.eachOpened((supervisor) => supervisor.onReady.push(announce));
  let closeHttp: (() => Promise<void>) | undefined;
  const closeRequests = answerRequests(accounts);
  try {
    if (http) closeHttp = await (await import("../web/http/open.ts")).openPanel(accounts);
    await Promise.race([asked, accounts.start({ canSetUp: http }).then(() => accounts.failure)]);
  } finally {
    closeRequests();
    await Promise.all([accounts.stop(), closeHttp?.()]);
    await accounts.close();
  }
  accounts.top.log.info("stopped");
}
