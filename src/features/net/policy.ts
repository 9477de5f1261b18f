import { settingAllowance } from "../../base/addresses.ts";
import { PlainError } from "../../base/errors.ts";
import { ANY_HOST, coversHost, hostKeysOf, parseHostSetting, settingIn, targetOf } from "../../base/hosts.ts";
import type { Config } from "../../config/schema.ts";
import type { Caller } from "../../sandbox/run.ts";
import type { ModuleSettings } from "../storage/settings.ts";

/** Where one request may go, with its redirects. */
export interface Reach {
  hosts: string[];
  allowPrivate: boolean | string[];
  privateAdvice?: string | undefined;
}

/** Turns a module's `net:` permissions, and the hosts that the owner has put in its settings, into a request's reach. */
export class NetworkPolicy {
  constructor(
    private readonly network: Config["network"],
    private readonly settings: Pick<ModuleSettings, "host">,
  ) {}

  /** Private addresses are opened by where the request starts, so that no other server can redirect it to one. */
  reachOf({ key: module, name, permissions }: Caller, address: string): Reach {
    const url = URL.parse(address);
    const covers = (rule: string): boolean => url !== null && coversHost(rule, targetOf(url));
    const written = permissions.flatMap((permission) =>
      permission.startsWith("net:") && settingIn(permission) === undefined ? permission.slice(4) : [],
    );
    const keys = hostKeysOf(permissions);
    const chosen = keys.flatMap((key) => parseHostSetting(this.settings.host(module, key)) ?? []);
    const hosts = [...written, ...chosen];
    if (url?.host && keys.length > 0 && !hosts.some(covers))
      throw new PlainError(
        `${url.host} is a host that this module may not reach; an owner can allow it by entering it in the setting ${keys.join(" or ")} of ${name}, or add "net:${url.host}" to Meta.permissions.`,
      );
    // The review says that `net:*` is for public addresses, so `network.allowPrivate` does not widen it.
    const isOpened = !written.includes(ANY_HOST) || written.some((rule) => rule !== ANY_HOST && covers(rule));
    const opened = isOpened && this.network.allowPrivate;
    const privateAdvice =
      keys.length > 0
        ? `an owner can allow it by entering it in the setting ${keys.join(" or ")} of ${name}`
        : isOpened
          ? undefined
          : `the permission net:* of ${name} is for public addresses only`;
    if (opened === true || !url || !chosen.some(covers)) return { hosts, allowPrivate: opened, privateAdvice };
    return { hosts, allowPrivate: [...(opened || []), settingAllowance(targetOf(url))] };
  }
}
