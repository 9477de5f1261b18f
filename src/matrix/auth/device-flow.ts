// The OAuth 2.0 device authorization grant (RFC 8628).
import { randomBytes } from "node:crypto";
import type { Dispatcher } from "undici";
import * as z from "zod";
import { deferred } from "../../base/async.ts";
import { type Clock, systemClock } from "../../base/clock.ts";
import { PlainError } from "../../base/errors.ts";
import { shaped } from "../client/answers.ts";
import { RequestFailure } from "../homeserver.ts";
import { DEVICE_GRANT, type OAuthServer, postForm, registerClient, requestTokens } from "./oauth.ts";
import type { Session, Tokens } from "./session.ts";
import { signIn } from "./sign-in.ts";

interface DeviceFlowOptions {
  homeserver: string;
  server: OAuthServer;
  deviceId?: string | undefined;
  /** Tells the user where to go, on any device, and which code to enter or compare there. */
  show(invitation: { address: string; code: string }): void;
  /**
   * Cancels the wait. If a request that is already in flight finds the sign-in approved, its session is still returned.
   */
  signal?: AbortSignal;
  clock?: Clock;
}

const SLOW_DOWN_MS = 5000;
const EXPIRED = "The code expired before the sign-in was approved; sign in again.";

const page = z.url({ protocol: /^https?$/ });
const authorization = z.object({
  device_code: z.string(),
  user_code: z.string(),
  verification_uri: page,
  verification_uri_complete: page.optional(),
  expires_in: z.number(),
  interval: z.number().positive().catch(5),
});

/** Resolves once the user has approved the sign-in in a browser. */
export async function signInByDeviceFlow(connections: Dispatcher, options: DeviceFlowOptions): Promise<Session> {
  const { homeserver, server, signal, clock = systemClock } = options;
  const { deviceId = randomBytes(8).toString("hex").toUpperCase() } = options;
  try {
    const oauth = await registerClient(connections, server);
    const fields = { client_id: oauth.clientId, scope: `urn:matrix:client:api:* urn:matrix:client:device:${deviceId}` };
    const pending = shaped(authorization, await postForm(connections, server.device_authorization_endpoint, fields));
    options.show({ address: pending.verification_uri_complete ?? pending.verification_uri, code: pending.user_code });
    const grant = { grant_type: DEVICE_GRANT, device_code: pending.device_code };
    const tokens = await poll(() => requestTokens(connections, oauth, grant), pending, clock, signal);
    const who = await signIn(connections, homeserver, { accessToken: tokens.accessToken });
    return { ...who, deviceId: who.deviceId ?? deviceId, ...tokens, oauth, isOwn: true };
  } catch (error) {
    if (!(error instanceof RequestFailure)) throw error;
    const fault = error.kind === "refused" ? "refused" : "is not available";
    throw new PlainError(
      `The sign-in service of ${homeserver} ${fault} (${error.message}); try again, or another way.`,
    );
  }
}

async function poll(
  ask: () => Promise<Tokens>,
  pending: z.output<typeof authorization>,
  clock: Clock,
  signal: AbortSignal | undefined,
): Promise<Tokens> {
  const deadline = clock.now() + pending.expires_in * 1000;
  for (let waitMs = pending.interval * 1000; clock.now() < deadline; ) {
    await pause(Math.min(waitMs, deadline - clock.now()), clock, signal);
    try {
      return await ask();
    } catch (error) {
      if (!(error instanceof RequestFailure)) throw error;
      const { errcode } = error.details;
      if (errcode === "expired_token") break;
      if (errcode === "access_denied") throw new PlainError("The sign-in was declined in the browser.");
      if (errcode === "slow_down" || error.kind !== "refused") waitMs += SLOW_DOWN_MS;
      else if (errcode !== "authorization_pending") throw error;
    }
  }
  throw new PlainError(EXPIRED);
}

async function pause(ms: number, clock: Clock, signal: AbortSignal | undefined): Promise<void> {
  signal?.throwIfAborted();
  const over = deferred();
  const cancel = clock.after(ms, over.resolve);
  const callOff = (): void => {
    cancel();
    over.reject(signal?.reason);
  };
  signal?.addEventListener("abort", callOff);
  await over.promise.finally(() => signal?.removeEventListener("abort", callOff));
}
