// The outgoing proxy that HTTP_PROXY, HTTPS_PROXY and NO_PROXY describe.
import { Agent, type Dispatcher, Pool, ProxyAgent } from "undici";
import { isInRange, isLoopback } from "./addresses.ts";
import { PlainError } from "./errors.ts";
import { coversHost, type Target, targetOf } from "./hosts.ts";

type Environment = Record<string, string | undefined>;

/**
 * The address of the proxy for a URL, or undefined to connect directly. undici's `EnvHttpProxyAgent` keeps this decision
 * to itself, and modules' requests need it before they connect.
 */
export function proxyFor(url: URL, env: Environment = process.env): string | undefined {
  const read = (name: string): string => (env[name.toLowerCase()] || env[name] || "").trim();
  const name = url.protocol === "https:" ? "HTTPS_PROXY" : "HTTP_PROXY";
  const value = read(name);
  if (!value) return undefined;
  const target = targetOf(url);
  const exceptions = read("NO_PROXY").split(/[\s,]+/);
  // To a proxy, a loopback address would mean the proxy's own machine.
  if (isLoopback(target.host) || exceptions.some((entry) => exempts(entry, target))) return undefined;
  const proxy = URL.parse(value.includes("://") ? value : `http://${value}`);
  if (proxy && /^https?:$/.test(proxy.protocol)) return proxy.href;
  // The value is not quoted, since it may hold a password.
  throw new PlainError(`${name} is not the address of an HTTP proxy; write it as in "http://proxy.example.org:3128"`);
}

/** Whether an entry of NO_PROXY covers the target. A name covers the names under it too. */
function exempts(entry: string, target: Target): boolean {
  const name = entry.replace(/^\*?\./, "");
  return entry === "*" || isInRange(target.host, entry) || coversHost(name, target) || coversHost(`*.${name}`, target);
}

/** Connections that reach each origin directly or through its proxy. Not for modules: no address is checked. */
export function proxyAwareAgent(options: Pool.Options): Dispatcher {
  return new Agent({
    factory(origin) {
      const uri = proxyFor(new URL(origin));
      if (uri === undefined) return new Pool(origin, options);
      const factory = (to: string | URL, given: object): Pool => new Pool(to, { ...options, ...given });
      // Plain HTTP is forwarded and not tunnelled, since many proxies allow tunnels only to port 443.
      return new ProxyAgent({ uri, proxyTunnel: false, factory });
    },
  });
}

/** The HTTP status with which a proxy refused a connection, if that is why a request failed. */
export function proxyRefusal(error: unknown): number | undefined {
  if (!(error instanceof Error)) return undefined;
  // undici gives the status only in its message.
  const status = /^Proxy (?:response|Authentication Required) \((\d{3})\)/.exec(error.message)?.[1];
  return status === undefined ? proxyRefusal(error.cause) : Number(status);
}

/** What to tell the owner if a proxy refused a connection. */
export function proxyProblem(error: unknown): string | undefined {
  const status = proxyRefusal(error);
  return status === undefined
    ? undefined
    : `the proxy answered with HTTP ${status}; check HTTPS_PROXY, HTTP_PROXY and NO_PROXY`;
}
