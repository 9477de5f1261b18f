import { isIPv6 } from "node:net";

/** Where a request goes. The host is as the URL parser normalises it, with no brackets and no final dot. */
export interface Target {
  host: string;
  port: number;
}

interface HostRule {
  host: string;
  /** Whether the rule stands for the names under `host`, rather than for `host` itself. */
  wildcard: boolean;
  port: number | undefined;
}

function hostOf(url: URL): string {
  return url.hostname.replace(/^\[|[\].]$/g, "");
}

export function targetOf(url: URL): Target {
  return { host: hostOf(url), port: Number(url.port || (url.protocol === "https:" ? 443 : 80)) };
}

/** Reads a name, `*.name` or IP address, each with an optional `:port`. */
export function parseHostRule(text: string): HostRule | undefined {
  const shape = /^(\*\.)?(\[[\da-f:.]+\]|[^\s*:/\\?#@[\]]+)(?::(\d{1,5}))?$/i;
  const [, wildcard, name, port] = shape.exec(isIPv6(text) ? `[${text}]` : text) ?? [];
  const url = name ? URL.parse(`http://${name}:${port ?? ""}`) : null;
  if (!url) return undefined;
  return { host: hostOf(url), wildcard: Boolean(wildcard), port: port === undefined ? undefined : Number(port) };
}

/** Whether the rule covers the target. A malformed rule covers nothing. */
export function coversHost(text: string, target: Target): boolean {
  const rule = parseHostRule(text);
  if (!rule || (rule.port !== undefined && rule.port !== target.port)) return false;
  return rule.wildcard ? target.host.endsWith(`.${rule.host}`) : target.host === rule.host;
}
