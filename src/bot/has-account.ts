import type { Config } from "../config/schema.ts";
import { peekSetting } from "../db/peek.ts";
import { SESSION_KEY, type Session } from "../matrix/auth/session.ts";

/** Whether the config or the data folder names a Matrix account. */
export function hasAccount(config: Config): boolean {
  return Boolean(config.matrix.userId ?? config.matrix.accessToken) || hasSession(config);
}

/** Whether the account signs in by other means than an application service. */
export function hasOwnSignIn({ matrix, dataDir }: Config): boolean {
  const session = peekSetting<Partial<Session>>(dataDir, SESSION_KEY);
  return Boolean(matrix.password ?? matrix.accessToken ?? session?.accessToken);
}

/** Whether the data folder holds a session. This neither creates nor locks the folder. */
export function hasSession({ dataDir }: Config): boolean {
  try {
    return peekSetting(dataDir, SESSION_KEY) !== undefined;
  } catch {
    // The database is unreadable. The real open, which follows, will report what is wrong with it.
    return true;
  }
}
