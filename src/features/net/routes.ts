// How a request reaches its server, directly or through a proxy, without getting past the check of addresses.
import { type LookupAddress, type LookupOptions, lookup } from "node:dns";
import { isIP, isIPv6, type LookupFunction } from "node:net";
import { Client, type Dispatcher } from "undici";
import { isLoopback, mayConnect } from "../../base/addresses.ts";
import { PlainError } from "../../base/errors.ts";
import { coversHost, type Target, targetOf } from "../../base/hosts.ts";
import { proxyAgent, proxyFor } from "../../base/proxy.ts";

export interface AddressPolicy {
  allowPrivate: boolean | string[];
  /** How a private address can be opened, where `network.allowPrivate` is not the way. */
  privateAdvice?: string | undefined;
  /** The origin of a URL that the owner typed. A proxy may look its name up, as it may the homeserver's. */
  typedOrigin?: string;
}

/** One way to a server. Each request opens its own, and so reuses no connection that was checked for another module. */
export interface Route {
  origin: string;
  open(): Dispatcher;
}

// The request as a whole has a time limit.
const NO_TIMEOUTS = { headersTimeout: 0, bodyTimeout: 0 };

export function privateAddress({ host }: Target, { privateAdvice }: AddressPolicy): PlainError {
  const advice = privateAdvice ?? "the owner can allow it with network.allowPrivate in config.yaml";
  return new PlainError(`${host} is a private address, which is closed by default; ${advice}.`);
}

/** The ways to a URL's server, in the order in which to try them. An IP address in the URL must have been checked. */
export async function routesTo(url: URL, policy: AddressPolicy, signal: AbortSignal): Promise<Route[]> {
  const target = targetOf(url);
  const connect = { signal, timeout: 0 };
  const direct: Route = {
    origin: url.origin,
    open: () =>
      new Client(url.origin, { ...NO_TIMEOUTS, connect: { ...connect, lookup: guardedLookup(target, policy) } }),
  };
  const uri = proxyFor(url);
  if (uri === undefined) return [direct];
  const proxied = (origin: string, proxyTunnel: boolean): Route => ({
    origin,
    open: () => {
      const requestTls = { ...connect, ...(!isIP(target.host) && { servername: target.host }) };
      const factory = (to: string | URL, given: object): Client => new Client(to, { ...given, ...NO_TIMEOUTS });
      return proxyAgent(url, { uri, proxyTunnel, proxyTls: connect, requestTls, factory });
    },
  });
  if (isIP(target.host) || url.origin === policy.typedOrigin || isAnyAddressAllowed(target, policy.allowPrivate))
    return [proxied(url.origin, false)];

  // A proxy that was given the name would look it up again, and might get a private address. So it is asked for a tunnel
  // to an address that was checked here.
  const addresses = await addressesForProxy(target, policy, signal);
  // An owner who allows loopback means this machine's, not the proxy's.
  const remote = addresses.filter(({ address }) => !isLoopback(address));
  if (remote.length === 0) return [direct];
  // Many proxies have no IPv6, so IPv4 goes first.
  return remote
    .sort((a, b) => a.family - b.family)
    .map(({ address }) =>
      proxied(`${url.protocol}//${isIPv6(address) ? `[${address}]` : address}:${target.port}`, true),
    );
}

function isAnyAddressAllowed(target: Target, allowPrivate: boolean | string[]): boolean {
  return allowPrivate === true || (allowPrivate || []).some((entry) => coversHost(entry, target));
}

function addressesForProxy(target: Target, policy: AddressPolicy, signal: AbortSignal): Promise<LookupAddress[]> {
  return new Promise((resolve, reject) => {
    // A look-up cannot be cancelled, but the request need not wait for it.
    signal.addEventListener("abort", () => reject(signal.reason), { once: true });
    allowedAddresses(target.host, {}, target, policy).then(resolve, (error: unknown) => {
      const advice = `${target.host} could not be looked up on this machine, so its address cannot be checked; the owner can leave that to the proxy by adding the name to network.allowPrivate in config.yaml.`;
      reject(error instanceof PlainError ? error : new PlainError(advice));
    });
  });
}

/** The socket connects only to the addresses checked here, which prevents DNS rebinding after the check. */
function guardedLookup(target: Target, policy: AddressPolicy): LookupFunction {
  return (hostname, options, done) =>
    allowedAddresses(hostname, options, target, policy).then(
      (allowed) => (options.all ? done(null, allowed) : done(null, allowed[0].address, allowed[0].family)),
      (error: Error) => done(error, []),
    );
}

function allowedAddresses(
  hostname: string,
  options: LookupOptions,
  target: Target,
  policy: AddressPolicy,
): Promise<[LookupAddress, ...LookupAddress[]]> {
  return new Promise((resolve, reject) =>
    lookup(hostname, { ...options, all: true }, (error, found) => {
      const [first, ...rest] = error
        ? []
        : found.filter(({ address }) => mayConnect(address, target, policy.allowPrivate));
      if (first) resolve([first, ...rest]);
      else reject(error ?? privateAddress(target, policy));
    }),
  );
}
