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

/** The rule of the permission `net:*`. */
export const ANY_HOST = "*";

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
  if (text === ANY_HOST) return true;
  const rule = parseHostRule(text);
  if (!rule || (rule.port !== undefined && rule.port !== target.port)) return false;
  return rule.wildcard ? target.host.endsWith(`.${rule.host}`) : target.host === rule.host;
}

/** The key in a permission `net:setting:<key>`. It starts with no digit, since `net:setting:80` is a host and a port. */
export function settingIn(permission: string): string | undefined {
  return /^net:setting:([\p{L}_][\p{L}\p{N}_.-]{0,63})$/iu.exec(permission)?.[1];
}

/** The keys of the settings that hold a module's hosts. */
export function hostKeysOf(permissions: readonly string[]): string[] {
  return permissions.flatMap((permission) => settingIn(permission) ?? []);
}

/**
 * The rules for the one host in a setting: a URL's host and port, or a name or an address with its port. With no port,
 * they are the web's two, and not every service of that machine. Undefined for any other value.
 */
export function parseHostSetting(value: unknown): string[] | undefined {
  if (typeof value !== "string") return undefined;
  const url = /^https?:\/\//i.test(value) ? URL.parse(value) : null;
  const rule = parseHostRule(url ? `${url.hostname}:${targetOf(url).port}` : value);
  if (!rule || rule.wildcard || !/^[\w.:-]+$/.test(rule.host)) return undefined;
  const host = isIPv6(rule.host) ? `[${rule.host}]` : rule.host;
  return (rule.port === undefined ? [80, 443] : [rule.port]).map((port) => `${host}:${port}`);
}
