import type { Accounts } from "../../bot/accounts.ts";
import type { BotSupervisor } from "../../bot/supervisor.ts";
import { outageOf } from "../../matrix/client/backoff.ts";
import { HttpError } from "./errors.ts";

export type Health =
  | { status: "ok" | "starting" | "awaiting_setup"; message: string }
  | { status: "failing"; cause: "storage" | "sync" | "bot"; message: string };

/** Anyone may ask for this, so it names no secret. */
export function healthOf({ phase, problem, parts, store, log, secrets }: BotSupervisor): Health {
  const storage = parts?.storage.failure ?? store.trouble;
  const outage = outageOf(log);
  if (storage) return { status: "failing", cause: "storage", message: secrets.mask(`Storage is failing: ${storage}`) };
  if (phase === "failed") return { status: "failing", cause: "bot", message: problem ?? "The bot has stopped." };
  if (phase === "setup") return { status: "awaiting_setup", message: "Keymoji awaits set-up: it has no account yet." };
  if (outage) return { status: "failing", cause: "sync", message: `Sync is failing: ${outage}.` };
  return phase === "running"
    ? { status: "ok", message: "The bot is running." }
    : { status: "starting", message: "The bot is starting." };
}

export function namedHealth(accounts: Accounts, name: string): Health {
  const supervisor = accounts.find(name);
  if (supervisor) return healthOf(supervisor);
  if (!accounts.has(name)) throw new HttpError("not_found", "There is no such account.");
  return { status: "failing", cause: "bot", message: "The account is switched off, or could not be opened." };
}

/**
 * The top-level account's health. Where there are only named ones, the service is well while any of them is, so that a
 * supervisor does not restart them all for one's sake.
 */
export function serviceHealth({ top, supervisors, hasOnlyNamed }: Accounts): Health {
  if (!hasOnlyNamed) return healthOf(top);
  const named = supervisors.filter((supervisor) => supervisor !== top).map(healthOf);
  const well = named.filter(({ status }) => status === "ok").length;
  const [first] = named;
  if (!first) return { status: "failing", cause: "bot", message: "No account is running." };
  if (well > 0) return { status: "ok", message: `${well} of ${named.length} accounts are running.` };
  return named.find(({ status }) => status !== "failing") ?? first;
}
