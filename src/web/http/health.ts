import type { BotSupervisor } from "../../bot/supervisor.ts";
import { outageOf } from "../../matrix/client/backoff.ts";

type Health =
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
