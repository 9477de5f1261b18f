import type { Dispatcher } from "undici";
import * as z from "zod";
import { PlainError } from "../../base/errors.ts";
import { Client, endpoint } from "../client/client.ts";
import { RequestFailure } from "../homeserver.ts";
import { findOAuthServer, type OAuthServer } from "./oauth.ts";

/** The ways to sign in, best first. Where a server has OAuth, the others are only kept for old clients. */
export const METHODS = ["oauth", "password", "sso", "token"] as const;
export type Method = (typeof METHODS)[number];

interface Offer {
  methods: Method[];
  oauth: OAuthServer | undefined;
}

const loginFlows = z.object({ flows: z.array(z.object({ type: z.string() })) });

/** The ways to sign in that a homeserver supports. */
export async function offerOf(connections: Dispatcher, homeserver: string): Promise<Offer> {
  const client = new Client(connections, homeserver);
  const [oauth, types] = await Promise.all([findOAuthServer(client), loginTypes(client)]);
  const offered: Record<Method, boolean> = {
    oauth: oauth !== undefined,
    password: types.includes("m.login.password"),
    sso: types.includes("m.login.sso"),
    token: true,
  };
  return { methods: METHODS.filter((method) => offered[method]), oauth };
}

async function loginTypes(client: Client): Promise<string[]> {
  try {
    return (await client.call(loginFlows, "GET", endpoint`/client/v3/login`)).flows.map(({ type }) => type);
  } catch (error) {
    if (!(error instanceof RequestFailure)) throw error;
    // A server with only OAuth has no such endpoint.
    if (error.kind === "refused" || error.details.status === 404) return [];
    throw new PlainError(
      `The homeserver ${client.homeserverUrl} did not say how to sign in (${error.message}); try again.`,
    );
  }
}
