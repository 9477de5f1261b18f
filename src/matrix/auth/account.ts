import type { Dispatcher } from "undici";
import { PlainError } from "../../base/errors.ts";
import type { Logger } from "../../base/log.ts";
import type { Secrets } from "../../base/secrets.ts";
import type { Config } from "../../config/schema.ts";
import type { Store } from "../../store/store.ts";
import { Client } from "../client/client.ts";
import { discover } from "./discovery.ts";
import { type Session, saveSession, storedSession } from "./session.ts";
import { credentialsOf, signIn } from "./sign-in.ts";

export interface AccountOptions {
  config: Config;
  store: Store;
  log: Logger;
  secrets: Secrets;
}

/** A signed-in device, and a client that speaks as it. */
export interface Account {
  readonly userId: string;
  readonly deviceId: string | undefined;
  readonly client: Client;
  /** Signs in as a new device, in place of this one. Undefined when the config has no password to do it with. */
  replaceDevice(): Promise<Account | undefined>;
  /** Drops the token that the homeserver has refused, and says what to do. */
  revoked(): Promise<PlainError>;
}

/** Uses the network only when the data folder holds no session to go on with. */
export async function openAccount(connections: Dispatcher, options: AccountOptions): Promise<Account> {
  options.secrets.add([options.config.matrix.password, options.config.matrix.accessToken]);
  return accountOf(await openSession(connections, options), connections, options);
}

function accountOf(session: Session, connections: Dispatcher, options: AccountOptions): Account {
  const { config, store, secrets } = options;
  const { userId, deviceId, homeserver, accessToken } = session;
  secrets.add(accessToken);
  return {
    userId,
    deviceId,
    client: new Client(connections, homeserver, accessToken),
    async replaceDevice() {
      const { password } = config.matrix;
      if (password === undefined) return undefined;
      const fresh = await signIn(connections, homeserver, { userId, password });
      await saveSession(store, fresh);
      return accountOf(fresh, connections, options);
    },
    async revoked() {
      // Signing in again by itself would undo the act of whoever signed this device out.
      await saveSession(store, { ...session, accessToken: undefined });
      return new PlainError(`The access token of ${userId} was revoked; ${remedyForRevoked(config.matrix)}.`);
    },
  };
}

async function openSession(connections: Dispatcher, { config, store, log }: AccountOptions): Promise<Session> {
  const { matrix } = config;
  const stored = storedSession(store);
  const checkOwner = (userId: string | undefined): void => {
    if (!stored || userId === undefined || isSameUser(stored.userId, userId)) return;
    throw new PlainError(
      `The data folder ${config.dataDir} belongs to ${stored.userId}, not ${userId}; set a different dataDir for this account.`,
    );
  };
  checkOwner(matrix.userId);

  const known = matrix.homeserver ?? stored?.homeserver;
  if (stored?.accessToken && (matrix.accessToken ?? stored.accessToken) === stored.accessToken) {
    return { ...stored, accessToken: stored.accessToken, homeserver: known ?? stored.homeserver };
  }

  const credentials = credentialsOf(matrix);
  const homeserver = known ?? (matrix.userId && (await discover(connections, matrix.userId)));
  if (!homeserver) throw new PlainError("To sign in with matrix.accessToken, set matrix.homeserver or matrix.userId.");
  const session = await signIn(connections, homeserver, credentials);
  checkOwner(session.userId);
  if (matrix.userId !== undefined && !isSameUser(matrix.userId, session.userId)) {
    throw new PlainError(
      `The homeserver signed in ${session.userId}, but matrix.userId is ${matrix.userId}; make the two agree.`,
    );
  }
  await saveSession(store, session);
  log.info({ userId: session.userId, deviceId: session.deviceId }, "Signed in");
  return session;
}

// Homeservers accept a name in any letter case, and answer with their own spelling.
function isSameUser(one: string, other: string): boolean {
  return one.toLowerCase() === other.toLowerCase();
}

function remedyForRevoked({ accessToken, password }: Config["matrix"]): string {
  if (accessToken !== undefined) return "set a new matrix.accessToken";
  return password === undefined
    ? "set matrix.password or matrix.accessToken"
    : "start Keymoji again to sign in with the password";
}
