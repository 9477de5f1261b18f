import type { MiddlewareHandler } from "hono";
import { secureHeaders } from "hono/secure-headers";
import type { Config } from "../../config/schema.ts";
import { hostnameOf } from "./address.ts";
import { HttpError } from "./errors.ts";

const SELF = ["'self'"];
const NONE = ["'none'"];

export const strictHeaders: MiddlewareHandler = secureHeaders({
  contentSecurityPolicy: {
    defaultSrc: NONE,
    scriptSrc: SELF,
    styleSrc: SELF,
    connectSrc: SELF,
    imgSrc: [...SELF, "data:"],
    baseUri: NONE,
    formAction: NONE,
    frameAncestors: NONE,
  },
  xFrameOptions: "DENY",
  referrerPolicy: "same-origin",
  // HSTS is left to the proxy that terminates TLS.
  strictTransportSecurity: false,
});

/** Checks the Host header, against DNS rebinding. Any port is accepted, since tunnels and containers remap it. */
export function checkHost({ host, publicUrl, allowedHosts }: Config["http"]): MiddlewareHandler {
  const named = [host, ...allowedHosts, ...(publicUrl ? [new URL(publicUrl).hostname] : [])];
  const known = new Set(["localhost", "127.0.0.1", "[::1]", ...named.map(hostnameOf)]);
  return (c, next) => {
    if (known.has((c.req.header("host") ?? "").toLowerCase().replace(/:\d+$/, ""))) return next();
    throw new HttpError("host_refused", "Keymoji is not known by this name; set http.publicUrl or http.allowedHosts.");
  };
}

/**
 * Checks the Origin header, because SameSite cookies treat another port of this host as the same site. A request
 * without one, as from a script, is judged by Sec-Fetch-Site.
 */
export function checkOrigin({ publicUrl }: Config["http"]): MiddlewareHandler {
  return (c, next) => {
    const { origin, host, "sec-fetch-site": site = "none" } = c.req.header();
    const isOwn =
      origin === undefined
        ? site === "none" || site === "same-origin"
        : [publicUrl, `http://${host}`, `https://${host}`].includes(origin);
    if (isOwn) return next();
    throw new HttpError(
      "origin_refused",
      "Only the panel's own pages may call the API. Behind a proxy, set http.publicUrl.",
    );
  };
}

export const neverCached: MiddlewareHandler = (c, next) => {
  c.header("Cache-Control", "no-store");
  return next();
};
