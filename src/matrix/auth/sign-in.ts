import type { Dispatcher } from "undici";
import * as z from "zod";
import { PlainError } from "../../base/errors.ts";
import { isRevoked, shaped } from "../client/answers.ts";
import { Client, endpoint } from "../client/client.ts";
import { connectionProblem } from "../client/transport.ts";
import { RequestFailure } from "../homeserver.ts";
import { type AppserviceCredentials, createDevice } from "./appservice.ts";
import type { Session } from "./session.ts";

/** A `deviceId` takes up that device again, in place of making a new one. */
export type Credentials =
  | { accessToken: string }
  | AppserviceCredentials
  | { userId: string; password: string; deviceId?: string | undefined }
  | { loginToken: string; deviceId?: string | undefined };

/** How to mend each failure, which depends on where the credentials came from. */
const REMEDIES = {
  config: {
    token: "set a new matrix.accessToken",
    password: "check matrix.userId and matrix.password",
    refused: 'check the settings under matrix, or run "keymoji login"',
    unreachable: "check matrix.homeserver, and that the server is running",
  },
  typed: {
    token: "get a new one",
    password: "check the user id and the password",
    refused: "try another way to sign in",
    unreachable: "check its address, and that it is running",
  },
};

export const UNKNOWN_SERVICE =
  "does not know matrix.appserviceToken; check that it has loaded the registration with that as_token";

type Source = keyof typeof REMEDIES;

const identity = z.object({ user_id: z.string(), device_id: z.string().optional() });
const login = identity.extend({
  access_token: z.string().min(1),
  refresh_token: z.string().optional(),
  expires_in_ms: z.number().optional().catch(undefined),
});

/** Makes one attempt to sign in, and fails with a sentence for the owner. */
export async function signIn(
  connections: Dispatcher,
  homeserver: string,
  credentials: Credentials,
  source: Source = "typed",
): Promise<Session> {
  if ("accessToken" in credentials && !/^[!-~]+$/.test(credentials.accessToken)) {
    const name = source === "config" ? "matrix.accessToken" : "The access token";
    throw new PlainError(`${name} holds a space or another character that no token has; copy it again.`);
  }
  try {
    return await requestSession(connections, homeserver, credentials);
  } catch (error) {
    if (!(error instanceof RequestFailure)) throw error;
    throw new PlainError(`The homeserver ${homeserver} ${explain(error, credentials, source)}.`, { cause: error });
  }
}

/** As `signIn`, but fails with the `RequestFailure`. */
export async function requestSession(
  connections: Dispatcher,
  homeserver: string,
  credentials: Credentials,
): Promise<Session> {
  if ("appserviceToken" in credentials) return createDevice(connections, homeserver, credentials);
  if ("accessToken" in credentials) {
    const { accessToken } = credentials;
    const who = shaped(identity, await new Client(connections, homeserver, accessToken).getWhoAmI());
    return { homeserver, userId: who.user_id, deviceId: who.device_id, accessToken };
  }
  const proof =
    "password" in credentials
      ? {
          type: "m.login.password",
          identifier: { type: "m.id.user", user: credentials.userId },
          password: credentials.password,
        }
      : { type: "m.login.token", token: credentials.loginToken };
  const logIn = (fields: object): Promise<z.output<typeof login>> => {
    const body = { ...proof, initial_device_display_name: "Keymoji", ...fields };
    return new Client(connections, homeserver).call(login, "POST", endpoint`/client/v3/login`, { body });
  };
  // No refresh token is asked for, which gets an access token that lasts. Some servers, matrix.org among them, spend a
  // refresh token as soon as they receive it, so one lost answer would end the session.
  const first = await logIn({ device_id: credentials.deviceId });
  // Where the access token expires all the same, a refresh token is better than none. A login token works only once, so
  // only a password can ask again.
  const needsRefresh = first.expires_in_ms !== undefined && first.refresh_token === undefined;
  const who =
    needsRefresh && "password" in credentials && first.device_id !== undefined
      ? await logIn({ device_id: first.device_id, refresh_token: true }).catch(() => first)
      : first;
  const tokens = { accessToken: who.access_token, refreshToken: who.refresh_token };
  return { homeserver, userId: who.user_id, deviceId: who.device_id, ...tokens, isOwn: true };
}

function explain(failure: RequestFailure, credentials: Credentials, source: Source): string {
  const { errcode, status, retryAfterMs = 0 } = failure.details;
  const remedy = REMEDIES[source];
  if (failure.kind === "throttled")
    return `has had too many sign-ins; try again in ${Math.ceil(retryAfterMs / 1000)} s`;
  if ("appserviceToken" in credentials && isRevoked(failure)) return UNKNOWN_SERVICE;
  if ("appserviceToken" in credentials && (errcode === "M_EXCLUSIVE" || errcode === "M_FORBIDDEN"))
    return `does not let the application service have ${credentials.userId} (${failure.message}); check its spelling, or run "keymoji appservice" again and restart the homeserver`;
  if ("appserviceToken" in credentials && status === 404)
    return "does not let an application service create devices, which needs Matrix 1.17; upgrade it, or give the account a password";
  if (isRevoked(failure)) return `does not accept the access token, which is wrong or was revoked; ${remedy.token}`;
  if (errcode === "M_FORBIDDEN" && "password" in credentials)
    return `refused the password for ${credentials.userId}; ${remedy.password}`;
  if (errcode === "M_FORBIDDEN" && "loginToken" in credentials)
    return "refused the login token, which works once and only briefly; sign in again";
  if (failure.kind === "refused" || (errcode !== undefined && status === 401))
    return `refused the sign-in (${failure.message}); ${remedy.refused}`;
  const problem = connectionProblem(failure);
  return problem ? `cannot be reached: ${problem}` : `cannot be reached (${failure.message}); ${remedy.unreachable}`;
}
