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
 * What a typed address adds to `network.allowPrivate`, given what its host resolves to: that server, also over HTTPS.
 * A host with any public address adds nothing, or it could redirect to a private one that it lists beside it.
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
  // The request itself explains a name that cannot be looked up.
  const found = await within(limits.httpTime, lookup(target.host, { all: true })).catch(() => undefined);
  const addresses = (found ?? []).map(({ address }) => address);
  return [...(network.allowPrivate || []), ...typedAllowances(target, addresses)];
}

/** Fetches an address that an owner gave, which may be private. A redirect is not theirs, so it is guarded. */
export async function download(url: string, config: Config): Promise<{ name: string; bytes: Uint8Array }> {
  const policy = {
    hosts: "any",
    allowPrivate: await allowancesFor(url, config),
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
