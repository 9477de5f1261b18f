import type { Dispatcher } from "undici";
import { PlainError } from "../../base/errors.ts";
import type { Logger } from "../../base/log.ts";
import type { Secrets } from "../../base/secrets.ts";
import type { Config } from "../../config/schema.ts";
import type { Store } from "../../store/store.ts";
import type { Homeserver } from "../homeserver.ts";
import type { Rooms } from "../rooms.ts";
import { isRevoked } from "./answers.ts";
import { Client } from "./client.ts";
import { discover } from "./discovery.ts";
import { RoomRequests } from "./room-requests.ts";
import { type Session, saveSession, storedSession } from "./session.ts";
import { credentialsOf, signIn } from "./sign-in.ts";
import { SyncLoop } from "./sync.ts";
import { openConnections } from "./transport.ts";

interface ConnectOptions {
  config: Config;
  store: Store;
  rooms: Rooms;
  log: Logger;
  secrets: Secrets;
  /** Ends the sign-in, and later every request: those under way fail as `unavailable`. */
  signal: AbortSignal;
}

/** The configured account's homeserver. Uses the network only when the data folder holds no session to go on with. */
export async function connect(options: ConnectOptions): Promise<Homeserver> {
  const { config, store, rooms, log, secrets, signal } = options;
  secrets.add([config.matrix.password, config.matrix.accessToken]);
  const connections = openConnections(signal);
  const session = await openSession(connections, options).catch((error: unknown) => {
    throw signal.aborted ? signal.reason : error;
  });
  secrets.add(session.accessToken);

  const { userId } = session;
  const client = new Client(connections, session.homeserver, session.accessToken);
  const requests = new RoomRequests(client, userId, rooms);
  return {
    userId,
    send: (write) => requests.send(write),
    upload: (roomId, file) => requests.upload(roomId, file),
    getEvent: (roomId, eventId) => requests.getEvent(roomId, eventId),
    join: (roomId, via) => requests.join(roomId, via),
    async listen(sink, stop) {
      const until = AbortSignal.any([stop, signal]);
      try {
        await new SyncLoop({ client, userId, store, rooms, log, limits: config.limits, signal: until }).run(sink);
      } catch (error) {
        if (until.aborted) return;
        if (!isRevoked(error)) throw error;
        // Signing in again by itself would undo the act of whoever signed this device out.
        await saveSession(store, { ...session, accessToken: undefined });
        throw new PlainError(`The access token of ${userId} was revoked; ${remedyForRevoked(config.matrix)}.`);
      }
    },
  };
}

async function openSession(connections: Dispatcher, { config, store, log }: ConnectOptions): Promise<Session> {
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
