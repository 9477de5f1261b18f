import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";
import { ME } from "../client/fake-server.ts";

const GRANT = "urn:ietf:params:oauth:grant-type:device_code";
const SCOPE = /^urn:matrix:client:api:\* urn:matrix:client:device:([\w.~-]{10,})$/;

/**
 * A homeserver that has only the OAuth API, written from the Matrix specification and RFCs 7591, 8628 and 7009.
 * It answers polls with the errors in `polls`, and then approves.
 */
export async function oauthServer(polls: string[] = [], interval = 0.01) {
  const state = { generation: 0, isExpired: false, isRevoked: false, deviceId: "" };
  const issue = () => {
    state.isExpired = false;
    const n = ++state.generation;
    return [200, { token_type: "Bearer", access_token: `access-${n}`, refresh_token: `refresh-${n}`, expires_in: 300 }];
  };
  const routes = {
    "GET /_matrix/client/versions": () => [200, { versions: ["v1.15"] }],
    "GET /_matrix/client/v1/auth_metadata": () => [
      200,
      {
        issuer: url,
        registration_endpoint: `${url}/register`,
        device_authorization_endpoint: `${url}/device`,
        token_endpoint: `${url}/token`,
        revocation_endpoint: `${url}/revoke`,
        grant_types_supported: ["authorization_code", "refresh_token", GRANT],
      },
    ],
    [`POST /_matrix/client/v3/user/${encodeURIComponent(ME)}/filter`]: () => [200, { filter_id: "1" }],
    "POST /register": ({ body }) => {
      const { client_uri, grant_types, response_types, redirect_uris, token_endpoint_auth_method } = JSON.parse(body);
      // Tuwunel demands the authorization code flow of every client, with redirects to the client's own host.
      if (!redirect_uris?.length || !redirect_uris.every((uri) => new URL(uri).origin === new URL(client_uri).origin))
        return [400, { error: "invalid_redirect_uri" }];
      const hasGrants = [GRANT, "authorization_code", "refresh_token"].every((grant) => grant_types.includes(grant));
      const isValid = client_uri.startsWith("https://") && hasGrants && response_types.includes("code");
      return isValid && token_endpoint_auth_method === "none"
        ? [201, { client_id: "client" }]
        : [400, { error: "invalid_client_metadata" }];
    },
    "POST /device": ({ form }) => {
      state.deviceId = SCOPE.exec(form.scope)?.[1] ?? "";
      if (form.client_id !== "client" || !state.deviceId) return [400, { error: "invalid_scope" }];
      const codes = { device_code: "secret-code", user_code: "WDJB-MJHT" };
      return [200, { ...codes, verification_uri: `${url}/link`, expires_in: 60, interval }];
    },
    "POST /token": ({ form }) => {
      if (form.client_id !== "client") return [401, { error: "invalid_client" }];
      if (form.grant_type === GRANT && form.device_code === "secret-code")
        return polls.length > 0 ? [400, { error: polls.shift() }] : issue();
      const isGood = form.grant_type === "refresh_token" && form.refresh_token === `refresh-${state.generation}`;
      return isGood && !state.isRevoked ? issue() : [400, { error: "invalid_grant" }];
    },
    "POST /revoke": ({ form }) => {
      state.isRevoked ||= form.client_id === "client" && form.token.endsWith(`-${state.generation}`);
      return [200];
    },
    "GET /_matrix/client/v3/account/whoami": ({ auth }) =>
      auth === `Bearer access-${state.generation}` && !state.isExpired && !state.isRevoked
        ? [200, { user_id: ME, device_id: state.deviceId }]
        : [401, { errcode: "M_UNKNOWN_TOKEN" }],
  };
  const server = createServer(async (request, response) => {
    const body = await text(request);
    const isForm = request.headers["content-type"] === "application/x-www-form-urlencoded";
    const form = isForm ? Object.fromEntries(new URLSearchParams(body)) : {};
    // The first sync is empty, and the later ones wait.
    if (request.url.includes("/sync?"))
      return request.url.includes("since=") ? undefined : response.end(JSON.stringify({ next_batch: "1" }));
    const route = routes[`${request.method} ${request.url}`];
    const asked = { body, form, auth: request.headers.authorization };
    const [status, json] = route?.(asked) ?? [404, { errcode: "M_UNRECOGNIZED" }];
    response.writeHead(status).end(JSON.stringify(json));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}`;
  return { url, state };
}
