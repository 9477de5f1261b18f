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
  // That is for the proxy that ends TLS to decide.
  strictTransportSecurity: false,
});

/** Stops a page whose own name has been pointed at this machine. The port is free, since tunnels and containers map it. */
export function checkHost({ host, publicUrl, allowedHosts }: Config["http"]): MiddlewareHandler {
  const named = [host, ...allowedHosts, ...(publicUrl ? [new URL(publicUrl).hostname] : [])];
  const known = new Set(["localhost", "127.0.0.1", "[::1]", ...named.map(hostnameOf)]);
  return (c, next) => {
    if (known.has((c.req.header("host") ?? "").toLowerCase().replace(/:\d+$/, ""))) return next();
    throw new HttpError("host_refused", "Keymoji is not known by this name; set http.publicUrl or http.allowedHosts.");
  };
}

/** SameSite takes another port of this host for the same site, so the origin is compared too. Scripts send none. */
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
