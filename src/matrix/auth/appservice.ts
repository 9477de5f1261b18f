import { randomBytes } from "node:crypto";
import type { Dispatcher } from "undici";
import { jsonObject } from "../client/answers.ts";
import { Client, endpoint } from "../client/client.ts";
import { RequestFailure } from "../homeserver.ts";
import { localpartOf } from "../id-parts.ts";
import type { Session } from "./session.ts";

export interface AppserviceCredentials {
  userId: string;
  appserviceToken: string;
}

/**
 * Creates the user, unless it exists, and a new device for it. Every request of the session then carries the service's
 * own token: one that came from a login would be an ordinary token, under the rate limit.
 */
export async function createDevice(
  connections: Dispatcher,
  homeserver: string,
  { userId, appserviceToken: accessToken }: AppserviceCredentials,
): Promise<Session> {
  const username = localpartOf(userId);
  const user = { type: "m.login.application_service", username, inhibit_login: true };
  await new Client(connections, homeserver, accessToken)
    .call(jsonObject, "POST", endpoint`/client/v3/register`, { body: user })
    .catch((error: unknown) => {
      if (!(error instanceof RequestFailure && error.details.errcode === "M_USER_IN_USE")) throw error;
    });
  const deviceId = randomBytes(6).toString("hex").toUpperCase();
  await new Client(connections, homeserver, accessToken, { userId }).call(
    jsonObject,
    "PUT",
    endpoint`/client/v3/devices/${deviceId}`,
    { body: { display_name: "Keymoji" } },
  );
  return { homeserver, userId, deviceId, accessToken, isOwn: true, isAppservice: true };
}

/** Logging out is not open to a service, which deletes the device instead. */
export async function deleteDevice(connections: Dispatcher, session: Session): Promise<void> {
  const { homeserver, accessToken, userId, deviceId = "" } = session;
  const client = new Client(connections, homeserver, accessToken, { userId });
  await client.call(jsonObject, "DELETE", endpoint`/client/v3/devices/${deviceId}`, { body: {} });
}
