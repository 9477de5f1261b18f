import { isIP } from "node:net";
import ipaddr from "ipaddr.js";
import { coversHost, parseHostRule, type Target } from "./hosts.ts";

type Address = ipaddr.IPv4 | ipaddr.IPv6;

// Outside this range IPv6 is unassigned or special, though the library calls most of it unicast.
const GLOBAL_IPV6 = ipaddr.parseCIDR("2000::/3");
const NAT64 = ipaddr.parseCIDR("64:ff9b::/96");
const SIX_TO_FOUR = ipaddr.parseCIDR("2002::/16");
// Where a machine's own services may be. Link-local addresses are left out, since most clouds hand out credentials there.
const LOCAL_RANGES = ["loopback", "unspecified", "private", "carrierGradeNat", "uniqueLocal"];
// The clouds' metadata services that are neither link-local nor reserved.
const METADATA = [
  "100.100.100.200/32", // Alibaba
  "168.63.129.16/32", // Azure
  "fd00:ec2::/32", // AWS
  "fd20:ce::254/128", // Google
  "fd00:c1::a9fe:a9fe/128", // Oracle
  "fd00:42::42/128", // Scaleway
  "fd00:a9fe:a9fe::1/128", // Linode
].map((range) => ipaddr.parseCIDR(range));

/** Reads an address, with an IPv4-mapped one as the IPv4 address that a socket would reach. */
function parseAddress(text: string): Address | undefined {
  if (!isIP(text)) return undefined;
  const bare = text.replace(/%.*/, "");
  // ipaddr.js mistakes "::1.2.3.4" for an IPv4-mapped address, so it is given the all-hexadecimal spelling.
  return ipaddr.process(parseHostRule(bare)?.host ?? bare);
}

function isMetadata(address: Address): boolean {
  return METADATA.some((range) => range[0].kind() === address.kind() && address.match(range));
}

function isPublic(address: Address): boolean {
  if (address instanceof ipaddr.IPv4) return address.range() === "unicast" && !isMetadata(address);
  // NAT64 and 6to4 addresses are translated in transit to the IPv4 address embedded in them, so that one is checked.
  if (address.match(NAT64)) return isPublic(new ipaddr.IPv4(address.toByteArray().slice(12)));
  if (address.match(SIX_TO_FOUR)) return isPublic(new ipaddr.IPv4(address.toByteArray().slice(2, 6)));
  return address.match(GLOBAL_IPV6) && address.range() === "unicast";
}

function parseRange(text: string): [Address, number] | undefined {
  // ipaddr.js alone would also accept "10/8", and read it as 0.0.0.10/8.
  return isIP(text.replace(/\/\d+$/, "")) && ipaddr.isValidCIDR(text) ? ipaddr.parseCIDR(text) : undefined;
}

/** Whether a host name or an IP address means this machine. */
export function isLoopback(host: string): boolean {
  return /(^|\.)localhost$/.test(host) || ["loopback", "unspecified"].includes(parseAddress(host)?.range() ?? "");
}

/** Whether `ip` is an address in a range such as "10.0.0.0/8". */
export function isInRange(ip: string, text: string): boolean {
  const [address, range] = [parseAddress(ip), parseRange(text)];
  return address !== undefined && range?.[0].kind() === address.kind() && address.match(range);
}

/** Whether the text can be an entry of `network.allowPrivate`. */
export function isAllowance(text: string): boolean {
  return Boolean(parseRange(text) ?? parseHostRule(text));
}

/**
 * An entry for `mayConnect` that opens a host from a module's settings. It is narrower than any that the config can
 * hold: it is for that name and port alone, and never for a cloud's metadata service.
 */
export function settingAllowance({ host, port }: Target): string {
  return `setting ${host} ${port}`;
}

/** Whether a request for `target` may connect to `ip`: it is public, or the owner allowed the address or the name. */
export function mayConnect(ip: string, target: Target, allowPrivate: boolean | string[]): boolean {
  const address = parseAddress(ip);
  if (!address) return false;
  if (allowPrivate === true || isPublic(address)) return true;
  return (allowPrivate || []).some((entry) => {
    if (entry === settingAllowance(target)) return LOCAL_RANGES.includes(address.range()) && !isMetadata(address);
    if (parseRange(entry)) return isInRange(ip, entry);
    const rule = parseHostRule(entry);
    const named = rule && !rule.wildcard ? parseAddress(rule.host) : undefined;
    if (!named) return coversHost(entry, target);
    return named.toString() === address.toString() && (rule?.port ?? target.port) === target.port;
  });
}
