import type { Dispatcher } from "undici";
import * as z from "zod";
import { PlainError } from "../../base/errors.ts";
import type { Config } from "../../config/schema.ts";
import { isRevoked, shaped } from "../client/answers.ts";
import { Client, endpoint } from "../client/client.ts";
import { RequestFailure } from "../homeserver.ts";
import type { Session } from "./session.ts";

export type Credentials = { accessToken: string } | { userId: string; password: string };

const identity = z.object({ user_id: z.string(), device_id: z.string().optional() });
const login = identity.extend({ access_token: z.string().min(1) });

/** What the config offers to sign in with. A token wins over a password, as it makes no new device. */
export function credentialsOf({ userId, password, accessToken }: Config["matrix"]): Credentials {
  if (accessToken !== undefined) {
    if (/^[!-~]+$/.test(accessToken)) return { accessToken };
    throw new PlainError("matrix.accessToken holds a space or another character that no token has; copy it again.");
  }
  if (password === undefined) throw new PlainError("To sign in, set matrix.password or matrix.accessToken.");
  if (userId === undefined) throw new PlainError("To sign in with matrix.password, set matrix.userId too.");
  return { userId, password };
}

/** Makes one attempt to sign in, and fails with a sentence for the owner. */
export async function signIn(connections: Dispatcher, homeserver: string, credentials: Credentials): Promise<Session> {
  try {
    if ("accessToken" in credentials) {
      const { accessToken } = credentials;
      const who = shaped(identity, await new Client(connections, homeserver, accessToken).getWhoAmI());
      return { homeserver, userId: who.user_id, deviceId: who.device_id, accessToken };
    }
    const body = {
      type: "m.login.password",
      identifier: { type: "m.id.user", user: credentials.userId },
      password: credentials.password,
      initial_device_display_name: "Keymoji",
    };
    const who = await new Client(connections, homeserver).call(login, "POST", endpoint`/client/v3/login`, { body });
    return { homeserver, userId: who.user_id, deviceId: who.device_id, accessToken: who.access_token };
  } catch (error) {
    throw error instanceof RequestFailure ? new PlainError(explain(error, homeserver, credentials)) : error;
  }
}

function explain(failure: RequestFailure, homeserver: string, credentials: Credentials): string {
  const { errcode, status, retryAfterMs = 0 } = failure.details;
  if (failure.kind === "throttled") {
    return `The homeserver ${homeserver} has had too many sign-ins; try again in ${Math.ceil(retryAfterMs / 1000)} s.`;
  }
  if (isRevoked(failure)) {
    return `The homeserver ${homeserver} does not accept the access token, which is wrong or was revoked; set a new matrix.accessToken.`;
  }
  if (errcode === "M_FORBIDDEN" && "password" in credentials) {
    return `The homeserver ${homeserver} refused the password for ${credentials.userId}; check matrix.userId and matrix.password.`;
  }
  if (failure.kind === "refused" || (errcode !== undefined && status === 401)) {
    return `The homeserver ${homeserver} refused the sign-in (${failure.message}); check the settings under matrix.`;
  }
  return `The homeserver ${homeserver} cannot be reached (${failure.message}); check matrix.homeserver, and that the server is running.`;
}
