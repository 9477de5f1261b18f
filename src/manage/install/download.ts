import { lookup } from "node:dns/promises";
import { isIPv6 } from "node:net";
import { mayConnect } from "../../base/addresses.ts";
import { within } from "../../base/async.ts";
import { Refusal } from "../../base/errors.ts";
import { type Target, targetOf } from "../../base/hosts.ts";
import type { Config } from "../../config/schema.ts";
import { guardedRequest } from "../../features/net/request.ts";

const HTTPS_PORT = 443;

/** An address as it may be shown. Its query and its credentials can be secrets. */
export function shownUrl(url: string): string {
  const { origin, pathname } = new URL(url);
  return origin + pathname;
}

/**
 * The entries to add to `network.allowPrivate` for a URL that the owner typed: the `addresses` that its host resolves
 * to, on the URL's port and the HTTPS port. There are none if any address is public, since a public server could
 * otherwise list a private address beside its own and redirect to it.
 */
export function typedAllowances(target: Target, addresses: string[]): string[] {
  if (addresses.some((address) => mayConnect(address, target, false))) return [];
  return addresses.flatMap((address) =>
    [target.port, HTTPS_PORT].map((port) => `${isIPv6(address) ? `[${address}]` : address}:${port}`),
  );
}

async function allowancesFor(url: string, { limits, network }: Config): Promise<boolean | string[]> {
  if (network.allowPrivate === true) return true;
  const target = targetOf(new URL(url));
  // A failed DNS look-up is ignored here; the request itself will report it.
  const found = await within(limits.httpTime, lookup(target.host, { all: true })).catch(() => undefined);
  const addresses = (found ?? []).map(({ address }) => address);
  return [...(network.allowPrivate || []), ...typedAllowances(target, addresses)];
}

/**
 * Fetches a URL that an owner gave, which may be on a private network. The owner did not choose where it redirects, so
 * redirects get the usual checks.
 */
export async function download(url: string, config: Config): Promise<{ name: string; bytes: Uint8Array }> {
  const policy = {
    hosts: "any",
    allowPrivate: await allowancesFor(url, config),
    typedOrigin: new URL(url).origin,
    maxBytes: config.limits.upload,
    timeoutMs: config.limits.httpTime,
  } as const;
  const response = await guardedRequest({ url, method: "GET", headers: {} }, policy);
  if (response.status !== 200)
    throw new Refusal("unavailable", `${shownUrl(url)} answered with status ${response.status}; check the address.`);
  const offered = /filename="?([^";]+)/i.exec(response.headers["content-disposition"] ?? "")?.[1];
  const names = [url, response.url].map((address) => new URL(address).pathname.split("/").at(-1) ?? "");
  return { name: offered ?? names.find((name) => name.includes(".")) ?? "download", bytes: response.body };
}
