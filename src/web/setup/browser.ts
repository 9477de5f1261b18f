// The ways to sign in that the user finishes in a browser, behind one shape.
import type { Dispatcher } from "undici";
import { deferred } from "../../base/async.ts";
import type { Secrets } from "../../base/secrets.ts";
import type { SetupState } from "../../manage/types/setup.ts";
import { signInByDeviceFlow } from "../../matrix/auth/device-flow.ts";
import type { OAuthServer } from "../../matrix/auth/oauth.ts";
import type { Session } from "../../matrix/auth/session.ts";
import { signIn } from "../../matrix/auth/sign-in.ts";
import { startSso } from "../../matrix/auth/sso.ts";

export interface BrowserSignIn {
  /** Where the user is to go. */
  shown: Pick<SetupState, "ssoUrl" | "approval">;
  session: Promise<Session>;
  /** Takes the address at which a single sign-on ended. False if it is not this one's. */
  paste?(address: string): boolean;
  close(): void;
}

interface Target {
  homeserver: string;
  deviceId: string | undefined;
}

export async function beginSso(
  connections: Dispatcher,
  { homeserver, deviceId }: Target,
  secrets: Secrets,
): Promise<BrowserSignIn> {
  const { address, loginToken: arrival, paste, close } = await startSso(homeserver);
  const session = arrival.then((loginToken) => {
    secrets.add(loginToken, "typed at set-up");
    return signIn(connections, homeserver, { loginToken, deviceId });
  });
  return { shown: { ssoUrl: address }, session, paste, close };
}

/** Resolves once the server has given a code, and rejects if it gives none. */
export function beginDeviceFlow(connections: Dispatcher, target: Target, server: OAuthServer): Promise<BrowserSignIn> {
  const begun = deferred<BrowserSignIn>();
  const closing = new AbortController();
  const session: Promise<Session> = signInByDeviceFlow(connections, {
    ...target,
    server,
    signal: closing.signal,
    show: (approval) => begun.resolve({ shown: { approval }, session, close: () => closing.abort() }),
  });
  session.catch(begun.reject);
  return begun.promise;
}
