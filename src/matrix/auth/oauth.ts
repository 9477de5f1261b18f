// The OAuth 2.0 API of Matrix: server metadata, client registration (RFC 7591), refresh, and revocation (RFC 7009).
import type { Dispatcher } from "undici";
import * as z from "zod";
import { jsonOf, parseJson, shaped } from "../client/answers.ts";
import { type Client, endpoint } from "../client/client.ts";
import { exchange } from "../client/transport.ts";
import { RequestFailure } from "../homeserver.ts";
import type { Session, Tokens } from "./session.ts";

export const DEVICE_GRANT = "urn:ietf:params:oauth:grant-type:device_code";

export interface OAuthServer {
  registration_endpoint: string;
  device_authorization_endpoint: string;
  token_endpoint: string;
  revocation_endpoint?: string | undefined;
}

type Grant = NonNullable<Session["oauth"]>;

const oauthError = z.object({ error: z.string(), error_description: z.string().optional().catch(undefined) });
const issued = z.object({ access_token: z.string().min(1), refresh_token: z.string().optional() });
const registered = z.object({ client_id: z.string() });

/** The homeserver's OAuth server, if it has one that offers the device flow. */
export async function findOAuthServer(client: Client): Promise<OAuthServer | undefined> {
  // A homeserver that is reached securely must not send the tokens over plain HTTP.
  const address = z.url({ protocol: /^https:/i.test(client.homeserverUrl) ? /^https$/ : /^https?$/ });
  const metadata = z.object({
    registration_endpoint: address,
    device_authorization_endpoint: address,
    token_endpoint: address,
    revocation_endpoint: address.optional(),
    grant_types_supported: z.array(z.string()).refine((grants) => grants.includes(DEVICE_GRANT)),
  });
  const read = (path: string): Promise<OAuthServer | undefined> =>
    client.call(metadata, "GET", path).catch(() => undefined);
  return (
    (await read(endpoint`/client/v1/auth_metadata`)) ??
    read(endpoint`/client/unstable/org.matrix.msc2965/auth_metadata`)
  );
}

export async function registerClient(connections: Dispatcher, server: OAuthServer): Promise<Grant> {
  const metadata = {
    client_name: "Keymoji",
    // Matrix requires an https address here. Keymoji has no site, and nobody can register this name.
    client_uri: "https://keymoji.invalid/",
    application_type: "native",
    token_endpoint_auth_method: "none",
    // Only the device flow is used, but Tuwunel registers no client that lacks the authorization code flow. Its redirect
    // address leads nowhere, so no code can be delivered.
    grant_types: [DEVICE_GRANT, "refresh_token", "authorization_code"],
    response_types: ["code"],
    redirect_uris: ["https://keymoji.invalid/callback"],
  };
  const answer = await post(connections, server.registration_endpoint, "application/json", JSON.stringify(metadata));
  const clientId = shaped(registered, answer).client_id;
  return { clientId, tokenEndpoint: server.token_endpoint, revocationEndpoint: server.revocation_endpoint };
}

export async function requestTokens(
  connections: Dispatcher,
  { clientId, tokenEndpoint }: Grant,
  fields: Record<string, string>,
): Promise<Tokens> {
  const tokens = shaped(issued, await postForm(connections, tokenEndpoint, { ...fields, client_id: clientId }));
  return { accessToken: tokens.access_token, refreshToken: tokens.refresh_token };
}

/** A refusal is thrown as `refused`, with OAuth's name for it as the `errcode`. */
export function postForm(connections: Dispatcher, address: string, fields: Record<string, string>): Promise<unknown> {
  return post(connections, address, "application/x-www-form-urlencoded", String(new URLSearchParams(fields)));
}

async function post(connections: Dispatcher, address: string, type: string, body: string): Promise<unknown> {
  const headers = { "content-type": type, accept: "application/json" };
  const answer = await exchange(connections, { method: "POST", url: new URL(address), headers, body });
  const { status } = answer;
  const json = parseJson(answer.body);
  if (status >= 200 && status < 300) return json;
  const refusal = [400, 401, 403].includes(status) ? oauthError.safeParse(json).data : undefined;
  // Any other failure is a rate limit or an outage, and is classified in the same way as a homeserver's.
  if (!refusal) return jsonOf(answer);
  const message = [refusal.error, refusal.error_description].filter(Boolean).join(": ");
  throw new RequestFailure("refused", message.replace(/[\s\p{Cc}]+/gu, " ").slice(0, 300), {
    status,
    errcode: refusal.error,
  });
}
