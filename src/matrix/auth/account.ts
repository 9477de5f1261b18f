import type { Dispatcher } from "undici";
import { PlainError } from "../../base/errors.ts";
import type { Logger } from "../../base/log.ts";
import type { Secrets } from "../../base/secrets.ts";
import { isUnknownDevice } from "../client/answers.ts";
import { Client } from "../client/client.ts";
import { RequestFailure } from "../homeserver.ts";
import { adopt } from "./devices.ts";
import { discover } from "./discovery.ts";
import { outlastingOutage } from "./outage.ts";
import { Renewal } from "./renewal.ts";
import {
  appserviceTokenOf,
  checkAccount,
  endSession,
  type Folder,
  hasNewToken,
  liveSession,
  resumableDevice,
  type Session,
  saveSession,
  storedSession,
} from "./session.ts";
import { type Credentials, signIn, UNKNOWN_SERVICE } from "./sign-in.ts";

export interface AccountOptions extends Folder {
  log: Logger;
  secrets: Secrets;
  /** Ends the wait for a homeserver that is out of order. */
  signal?: AbortSignal;
}

/** A signed-in device, and a client that speaks as it. */
export interface Account {
  readonly userId: string;
  readonly deviceId: string | undefined;
  readonly client: Client;
  /**
   * Signs in as a new device, in place of this one, whose keys are forgotten. Undefined when the config has nothing
   * to do it with.
   */
  replaceDevice(): Promise<Account | undefined>;
  /** Drops the token that the homeserver has refused, and returns an error that tells the owner what to do. */
  revoked(refusal?: unknown): Promise<PlainError>;
}

/** Signs in, or resumes the stored session. Uses the network only when the data folder has no live session. */
export async function openAccount(connections: Dispatcher, options: AccountOptions): Promise<Account> {
  const { matrix } = options.config;
  options.secrets.add([matrix.password, matrix.accessToken, matrix.appserviceToken, matrix.recoveryKey]);
  if (matrix.userId !== undefined) checkAccount(options, matrix.userId);
  const live = hasNewToken(options) ? undefined : liveSession(options);
  if (live) return accountOf(live, connections, options);

  const credentials = credentialsOf(options);
  const known = matrix.homeserver ?? storedSession(options.store)?.homeserver;
  const { userId } = matrix;
  const homeserver =
    known ?? (userId && (await outlastingOutage(`of ${userId}`, options, () => discover(connections, userId))));
  if (!homeserver) throw new PlainError("To sign in with matrix.accessToken, set matrix.homeserver or matrix.userId.");
  return newAccount(homeserver, credentials, connections, options);
}

async function newAccount(
  homeserver: string,
  credentials: Credentials,
  connections: Dispatcher,
  options: AccountOptions,
): Promise<Account> {
  const session = await outlastingOutage(homeserver, options, () =>
    signIn(connections, homeserver, credentials, "config"),
  );
  const leftover = await adopt(connections, options, session);
  options.log.info({ userId: session.userId, deviceId: session.deviceId }, "Signed in");
  if (leftover) options.log.info(leftover);
  return accountOf(session, connections, options);
}

function accountOf(session: Session, connections: Dispatcher, options: AccountOptions): Account {
  const { config, store, secrets, log } = options;
  const { userId, deviceId, homeserver, accessToken, isAppservice } = session;
  const { password } = config.matrix;
  // A request from a device that has since been replaced may finish late, and must not change the new device's session.
  const isCurrent = (): boolean => storedSession(store)?.deviceId === deviceId;
  secrets.add([session.accessToken, session.refreshToken]);
  const renewal: Renewal = new Renewal(connections, session, {
    password,
    async save(renewed) {
      const tokens = [renewal.session, renewed].flatMap((each) => [each.accessToken, each.refreshToken]);
      secrets.add(tokens, "renewed tokens");
      if (isCurrent()) await saveSession(options, renewed);
      log.debug("The access token was renewed");
    },
  });
  return {
    userId,
    deviceId,
    client: isAppservice
      ? new Client(connections, homeserver, accessToken, { userId, deviceId })
      : new Client(connections, homeserver, renewal),
    async replaceDevice() {
      const credentials = isAppservice
        ? { userId, appserviceToken: accessToken }
        : password !== undefined && { userId, password };
      return credentials ? newAccount(homeserver, credentials, connections, options) : undefined;
    },
    async revoked(refusal) {
      // The service's token is the config's, and the device is as good as before once that is mended.
      if (isAppservice && !(refusal instanceof RequestFailure && isUnknownDevice(refusal.details.errcode)))
        return new PlainError(`The homeserver ${homeserver} ${UNKNOWN_SERVICE}.`);
      const end = renewal.end ?? "revoked";
      // The bot does not sign in again automatically, since that would override whoever signed this device out.
      if (isCurrent()) await endSession(store, end);
      if (isAppservice)
        return new PlainError(`The device of ${userId} was signed out; start the account again to give it a new one.`);
      const fate = end === "expired" ? "has expired" : "was revoked";
      return new PlainError(`The access token of ${userId} ${fate}; ${remedyForEnded(options)}.`);
    },
  };
}

/**
 * The config's access token, if it is to be used. A token is preferred to a password, as it creates no new device; but
 * not if Keymoji has since replaced it with a session of its own.
 */
function usableToken(folder: Folder): string | undefined {
  const { accessToken, password } = folder.config.matrix;
  const isSuperseded = !hasNewToken(folder) && storedSession(folder.store)?.isOwn;
  return isSuperseded && password !== undefined ? undefined : accessToken;
}

function credentialsOf(folder: Folder): Credentials {
  const accessToken = usableToken(folder);
  if (accessToken !== undefined) return { accessToken };
  const stored = storedSession(folder.store);
  const { password, userId = stored?.userId } = folder.config.matrix;
  const appserviceToken = appserviceTokenOf(folder.config);
  // An owner can choose the stored user by signing in, but must not choose one of the service's.
  const isServices = folder.config.matrix.userId !== undefined || stored?.isAppservice;
  if (password === undefined && appserviceToken !== undefined && userId !== undefined && isServices)
    return { userId, appserviceToken };
  if (password === undefined && stored?.isAppservice)
    throw new PlainError(
      `${userId} is a user of an application service; set matrix.homeserver and matrix.appserviceToken.`,
    );
  if (password === undefined)
    throw new PlainError(
      'To sign in, run "keymoji login", or set matrix.password or matrix.accessToken; or, for an application service, matrix.appserviceToken.',
    );
  if (userId === undefined) throw new PlainError("To sign in with matrix.password, set matrix.userId too.");
  return { userId, password, deviceId: resumableDevice(folder.store) };
}

function remedyForEnded(folder: Folder): string {
  if (usableToken(folder) !== undefined) return 'set a new matrix.accessToken, or run "keymoji login"';
  return folder.config.matrix.password === undefined
    ? 'run "keymoji login", or set matrix.password or matrix.accessToken'
    : "start Keymoji again to sign in with the password";
}
