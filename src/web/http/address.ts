import { isIPv6 } from "node:net";
import type { Config } from "../../config/schema.ts";

/** The setting that holds the running server's address, for the command line; null while the bot runs without one. */
export const ADDRESS_KEY = "http.address";

const LOOPBACK: Record<string, string> = { "0.0.0.0": "127.0.0.1", "::": "::1" };

/** The name by which this machine reaches a server that listens on `host`. */
export function hostnameOf(host: string): string {
  const name = LOOPBACK[host] ?? host;
  return isIPv6(name) ? `[${name}]` : name.toLowerCase();
}

export function localAddress({ host, port }: Pick<Config["http"], "host" | "port">): string {
  return `http://${hostnameOf(host)}:${port}`;
}
