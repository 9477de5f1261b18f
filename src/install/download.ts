import { Refusal } from "../admin/operation.ts";
import type { Config } from "../config/schema.ts";
import { guardedRequest } from "../net/request.ts";

/** An address as it may be shown. Its query and its credentials can be secrets. */
export function shownUrl(url: string): string {
  const { origin, pathname } = new URL(url);
  return origin + pathname;
}

/** Fetches what an owner has asked for. Private addresses still need `network.allowPrivate`, since a redirect is not theirs. */
export async function download(url: string, { limits, network }: Config): Promise<{ name: string; bytes: Uint8Array }> {
  const policy = {
    hosts: "any",
    allowPrivate: network.allowPrivate,
    maxBytes: limits.upload,
    timeoutMs: limits.httpTime,
  } as const;
  const response = await guardedRequest({ url, method: "GET", headers: {} }, policy);
  if (response.status !== 200)
    throw new Refusal("unavailable", `${shownUrl(url)} answered with status ${response.status}; check the address.`);
  const offered = /filename="?([^";]+)/i.exec(response.headers["content-disposition"] ?? "")?.[1];
  const names = [url, response.url].map((address) => new URL(address).pathname.split("/").at(-1) ?? "");
  return { name: offered ?? names.find((name) => name.includes(".")) ?? "download", bytes: response.body };
}
