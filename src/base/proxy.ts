// The outgoing proxy that HTTP_PROXY, HTTPS_PROXY and NO_PROXY describe.
import { Agent, type buildConnector, type Dispatcher, Pool, ProxyAgent } from "undici";
import { isInRange, isLoopback } from "./addresses.ts";
import { certificateProblem } from "./certificates.ts";
import { codeOf, PlainError } from "./errors.ts";
import { coversHost, type Target, targetOf } from "./hosts.ts";

type Environment = Record<string, string | undefined>;

/** No connection to the proxy itself could be made. */
class ProxyUnreachable extends Error {}

/**
 * The address of the proxy for a URL, or undefined to connect directly. undici's `EnvHttpProxyAgent` keeps this decision
 * to itself, and modules' requests need it before they connect.
 */
export function proxyFor(url: URL, env: Environment = process.env): string | undefined {
  const read = (name: string): string => (env[name.toLowerCase()] || env[name] || "").trim();
  const name = variableFor(url);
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

function variableFor(url: URL): string {
  return url.protocol === "https:" ? "HTTPS_PROXY" : "HTTP_PROXY";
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
      const url = new URL(origin);
      const uri = proxyFor(url);
      if (uri === undefined) return new Pool(origin, options);
      const factory = (to: string | URL, given: object): Pool => new Pool(to, { ...options, ...given });
      // Plain HTTP is forwarded and not tunnelled, since many proxies allow tunnels only to port 443.
      return proxyAgent(url, { uri, proxyTunnel: false, factory });
    },
  });
}

/**
 * Connections to `url` through its proxy. undici reports a failure to reach the proxy just as one to reach the server,
 * so the function that connects to the proxy is wrapped, to let `proxyProblem` tell them apart.
 */
export function proxyAgent(
  url: URL,
  options: ProxyAgent.Options & { factory(to: string | URL, given: object): Dispatcher },
): Dispatcher {
  const toProxy = (given: object): { connect: buildConnector.connector } => ({
    ...given,
    connect: (to, done) =>
      (given as { connect: buildConnector.connector }).connect(to, (...result) =>
        result[0] ? done(unreachable(variableFor(url), result[0]), null) : done(...result),
      ),
  });
  return new ProxyAgent({
    ...options,
    // Tunnels are asked for over the connections of `clientFactory`, and plain HTTP is forwarded over those of `factory`.
    clientFactory: (to, given) => new Pool(to, toProxy(given)),
    factory: (to, given) => options.factory(to, to === options.uri ? toProxy(given) : given),
  });
}

// It names the variable and not the proxy's address, since modules and chats are shown this too.
function unreachable(variable: string, error: Error): ProxyUnreachable {
  const untrusted = certificateProblem(error);
  return new ProxyUnreachable(
    untrusted
      ? `the proxy in ${variable} cannot be used, as ${untrusted}`
      : `the proxy in ${variable} does not answer (${codeOf(error) ?? "no connection"}); check that variable, and that the proxy is running`,
  );
}

/** The HTTP status with which a proxy refused a connection, if that is why a request failed. */
export function proxyRefusal(error: unknown): number | undefined {
  if (!(error instanceof Error)) return undefined;
  // undici gives the status only in its message.
  const status = /^Proxy (?:response|Authentication Required) \((\d{3})\)/.exec(error.message)?.[1];
  return status === undefined ? proxyRefusal(error.cause) : Number(status);
}

/** What to tell the owner if a proxy could not be reached, or refused a connection. */
export function proxyProblem(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  if (error instanceof ProxyUnreachable) return error.message;
  const remedy = "check HTTPS_PROXY, HTTP_PROXY and NO_PROXY";
  if (codeOf(error) === "UND_ERR_PRX_CONN") return `the proxy broke off the connection; ${remedy}`;
  const status = proxyRefusal(error);
  return status === undefined ? proxyProblem(error.cause) : `the proxy answered with HTTP ${status}; ${remedy}`;
}
