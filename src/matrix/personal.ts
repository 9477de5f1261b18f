import type { Config } from "../config/schema.ts";

/** Whether the account is a person's own, which they also use from other devices. */
export function isPersonalAccount(config: Config, userId: string): boolean {
  return config.matrix.personal ?? config.owners.includes(userId);
}

/** Whether the account is known to be only a bot's. During set-up it has no owners yet, and may turn out to be either. */
export function isBotAccount(config: Config, userId: string): boolean {
  return !isPersonalAccount(config, userId) && (config.owners.length > 0 || config.matrix.personal === false);
}
