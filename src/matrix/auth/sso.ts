import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { deferred } from "../../base/async.ts";
import { PlainError } from "../../base/errors.ts";

/** A single sign-on that waits for the browser to come back. */
interface SsoAttempt {
  /** The page for the user to open. */
  address: string;
  /** Resolves when the browser comes back or `paste` accepts something, and rejects when neither happens in time. */
  loginToken: Promise<string>;
  /** Takes the address that a browser on another machine ended at, or the token in it. False if it is neither. */
  paste(text: string): boolean;
  close(): void;
}

const TIMEOUT_MINUTES = 15;

/** Listens on loopback for the homeserver's redirect. */
export async function startSso(homeserver: string): Promise<SsoAttempt> {
  // The path is random: any web page can make a browser call a loopback port, but none can guess the path to plant its
  // own token.
  const path = `/${randomBytes(24).toString("base64url")}`;
  const { promise: loginToken, resolve, reject } = deferred<string>();
  const accept = (token: string | undefined): boolean => {
    if (token) resolve(token);
    return Boolean(token);
  };
  const server = createServer((request, response) => {
    const token = tokenIn(request.url ?? "", path);
    response.writeHead(token ? 200 : 404, { "content-type": "text/plain", "cache-control": "no-store" });
    const page = token ? "You can close this page and go back to Keymoji." : "Keymoji is not waiting for this sign-in.";
    response.once("close", () => accept(token)).end(page);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  const timer = setTimeout(
    () => reject(new PlainError(`The browser did not come back in ${TIMEOUT_MINUTES} minutes; sign in again.`)),
    TIMEOUT_MINUTES * 60_000,
  );
  const redirectUrl = `http://127.0.0.1:${(server.address() as AddressInfo).port}${path}`;
  return {
    address: `${homeserver}/_matrix/client/v3/login/sso/redirect?${new URLSearchParams({ redirectUrl })}`,
    loginToken,
    paste: (text) => accept(text.includes("?") ? tokenIn(text, path) : /^\s*([^\s:]+)\s*$/.exec(text)?.[1]),
    close() {
      clearTimeout(timer);
      server.close().closeAllConnections();
    },
  };
}

// Browsers hide the scheme in their address bar, so a pasted address may come without one.
function tokenIn(address: string, path: string): string | undefined {
  const [, query] = address.trim().split(`${path}?`);
  return new URLSearchParams(query?.split("#")[0]).get("loginToken") ?? undefined;
}
