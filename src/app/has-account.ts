import type { Config } from "../config/schema.ts";
import { peekSetting } from "../db/peek.ts";
import { SESSION_KEY } from "../matrix/auth/session.ts";

/** Whether the config or the data folder names a Matrix account. */
export function hasAccount(config: Config): boolean {
  return Boolean(config.matrix.userId ?? config.matrix.accessToken) || hasSession(config);
}

/** Whether anyone has signed in with the data folder. It is neither made nor locked for this. */
export function hasSession({ dataDir }: Config): boolean {
  try {
    return peekSetting(dataDir, SESSION_KEY) !== undefined;
  } catch {
    // Opening the folder in earnest will say what is wrong with it.
    return true;
  }
}
