import type { Dispatcher } from "undici";
import * as z from "zod";
import { isRevoked, SoftLogout } from "../client/answers.ts";
import { Client, endpoint, type TokenSource } from "../client/client.ts";
import { RequestFailure } from "../homeserver.ts";
import { requestTokens } from "./oauth.ts";
import type { Session, Tokens } from "./session.ts";
import { requestSession } from "./sign-in.ts";

interface RenewalOptions {
  /** Signs in to the same device again after a soft logout. */
  password?: string | undefined;
  save(session: Session): Promise<void>;
}

const refreshed = z.object({ access_token: z.string().min(1), refresh_token: z.string().optional() });

/**
 * Keeps a session's access token good. New tokens are used only once saved. So on a server that honours the old refresh
 * token until then, as Matrix asks, a crash at any moment leaves a token on disk that works.
 */
export class Renewal implements TokenSource {
  #session: Session;
  #flight: Promise<boolean> | undefined;
  #end: "expired" | "revoked" | undefined;
  /** Whether a refresh went unanswered, so that the server may have spent the refresh token. */
  #mayBeSpent = false;

  constructor(
    private readonly connections: Dispatcher,
    session: Session,
    private readonly options: RenewalOptions,
  ) {
    this.#session = session;
  }

  get session(): Session {
    return this.#session;
  }

  get accessToken(): string {
    return this.#session.accessToken;
  }

  /** Why the session could not be renewed, once that is so. */
  get end(): "expired" | "revoked" | undefined {
    return this.#end;
  }

  async renew(refused: string, failure: RequestFailure): Promise<boolean> {
    if (refused !== this.accessToken) return true;
    if (this.#end) return false;
    this.#flight ??= this.#replace(failure instanceof SoftLogout).finally(() => {
      this.#flight = undefined;
    });
    return this.#flight;
  }

  async #replace(isSoft: boolean): Promise<boolean> {
    // OAuth servers do not all mark an expired token as a soft logout, so the refresh token is tried either way.
    const fresh = await this.#refresh().catch((error: unknown) => {
      this.#mayBeSpent ||= error instanceof RequestFailure && error.kind === "unavailable";
      throw error;
    });
    // The refusal of a refresh token that was spent on a lost answer does not mean that the device was signed out.
    const hasDevice = isSoft || (this.#mayBeSpent && !this.#session.oauth);
    const tokens = fresh ?? (hasDevice ? await this.#signInAgain() : undefined);
    if (!tokens) {
      this.#end = hasDevice ? "expired" : "revoked";
      return false;
    }
    const session = { ...this.#session, ...tokens };
    await this.options.save(session);
    this.#session = session;
    this.#mayBeSpent = false;
    return true;
  }

  async #refresh(): Promise<Tokens | undefined> {
    const { homeserver, oauth, refreshToken } = this.#session;
    if (refreshToken === undefined) return undefined;
    const body = { refresh_token: refreshToken };
    const tokens = await unlessRejected(
      oauth
        ? requestTokens(this.connections, oauth, { grant_type: "refresh_token", ...body })
        : new Client(this.connections, homeserver)
            .call(refreshed, "POST", endpoint`/client/v3/refresh`, { body })
            .then((answer) => ({ accessToken: answer.access_token, refreshToken: answer.refresh_token })),
    );
    return tokens && { ...tokens, refreshToken: tokens.refreshToken ?? refreshToken };
  }

  async #signInAgain(): Promise<Tokens | undefined> {
    const { homeserver, userId, deviceId, oauth } = this.#session;
    const { password } = this.options;
    if (password === undefined || deviceId === undefined || oauth) return undefined;
    const fresh = await unlessRejected(requestSession(this.connections, homeserver, { userId, password, deviceId }));
    if (fresh?.deviceId !== deviceId) return undefined;
    return { accessToken: fresh.accessToken, refreshToken: fresh.refreshToken };
  }
}

/** Undefined where the server does not accept the refresh token or the password. */
async function unlessRejected<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (!(error instanceof RequestFailure) || error.kind === "throttled") throw error;
    if (error.kind === "refused" || isRevoked(error)) return undefined;
    // Reported as `unavailable`, so that the request that is waiting for the token is retried: it is not at fault.
    throw new RequestFailure("unavailable", `the access token could not be renewed: ${error.message}`);
  }
}
