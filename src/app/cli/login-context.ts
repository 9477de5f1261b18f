import type { Dispatcher } from "undici";
import { PlainError } from "../../base/errors.ts";
import { createLogger } from "../../base/log.ts";
import { Secrets } from "../../base/secrets.ts";
import type { Config } from "../../config/schema.ts";
import { openDataFolder } from "../../db/open.ts";
import { type Folder, liveSession, type Session } from "../../matrix/auth/session.ts";
import { openConnections } from "../../matrix/client/transport.ts";
import { Prompts } from "./prompts.ts";
import type { Flags } from "./subcommand.ts";

/** What the subcommands that manage the session work with. */
export interface LoginContext extends Folder {
  connections: Dispatcher;
  prompts: Prompts;
}

/** Holds the data folder's lock during `work`, so that a session never changes under a running bot. */
export async function withLoginContext(
  config: Config,
  work: (context: LoginContext) => Promise<void>,
): Promise<number> {
  process.umask(0o077);
  const { store, close } = openDataFolder(config.dataDir, await createLogger("warn", new Secrets(), 2));
  const requests = new AbortController();
  const prompts = new Prompts();
  try {
    await work({ config, store, connections: openConnections(requests.signal), prompts });
    return 0;
  } finally {
    prompts.close();
    requests.abort();
    close();
  }
}

export function describe({ userId, deviceId }: Pick<Session, "userId" | "deviceId">): string {
  return deviceId === undefined ? userId : `${userId} (device ${deviceId})`;
}

/** Goes on only if there is no live session, or the user agrees to lose it. */
export async function confirmReplacing(context: LoginContext, flags: Flags): Promise<void> {
  const live = liveSession(context);
  if (!live || flags.replace) return;
  const state = `Keymoji is already signed in as ${describe(live)}.`;
  if (await context.prompts.confirm(`${state} Replace that session and its keys? Modules' data stays.`)) return;
  throw new PlainError(`${state} To replace that session and its keys, add --replace; modules' data stays.`);
}
