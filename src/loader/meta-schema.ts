import { isIPv4, isIPv6 } from "node:net";
import { domainToASCII } from "node:url";
import semver from "semver";
import * as z from "zod";
import { settingIn } from "../base/hosts.ts";
import { nearest } from "../base/suggest.ts";
import { keymojiVersion } from "../base/version.ts";
import { PERMISSIONS, STATE_PREFIX, whyNotSettable } from "../sdk/permissions.ts";
import { quote } from "./layout.ts";

const NAME = /^[\p{L}\p{N}][\p{L}\p{M}\p{N}_-]*(?: [\p{L}\p{M}\p{N}_-]+)*$/u;
/** Windows cannot make folders with these names, or the modules folder passes over them. */
const RESERVED_NAME = /^(?:con|prn|aux|nul|com\d|lpt\d|node_modules|readme|licen[cs]e)$/i;
const HOST_LABEL = /^[a-z0-9_](?:[a-z0-9_-]{0,61}[a-z0-9])?$/;
const DEPENDENCY = /^((?:@[a-z0-9][\w.-]*\/)?[a-z0-9][\w.-]*)(?:@(.+))?$/i;

/** The value in its normal form, or how it is wrong. */
type Verdict = string | { wrong: string };

function text(example: string, max: number): z.ZodString {
  const error = (issue: { input: unknown }): string =>
    `${issue.input === undefined ? "is missing" : "must be text"}; write, for example, ${example}`;
  return z.string({ error }).max(max, `is longer than ${max} characters; shorten it`);
}

function checked(example: string, check: (value: string) => Verdict): z.ZodType<string, string> {
  return text(example, 300).transform((value, context) => {
    const verdict = check(value);
    if (typeof verdict === "string") return verdict;
    context.addIssue({ code: "custom", message: `${quote(value)} ${verdict.wrong}` });
    return z.NEVER;
  });
}

function list(item: z.ZodType<string, string>, example: string): z.ZodType<string[], string[]> {
  const error = (issue: { input: unknown }): string =>
    `${issue.input === undefined ? "is missing" : "must be a list"}; write, for example, [${example}]`;
  return z
    .array(item, { error })
    .max(100, "has more than 100 items; shorten it")
    .transform((items) => [...new Set(items)]);
}

function checkName(written: string): Verdict {
  const name = written.normalize("NFC");
  if ([...name].length > 64 || Buffer.byteLength(name) > 200) return { wrong: "is too long; use at most 64 letters" };
  if (!NAME.test(name) || /\p{Default_Ignorable_Code_Point}/u.test(name)) {
    return {
      wrong: "is not a module name; start with a letter, and use letters, digits, _, - and single inner spaces",
    };
  }
  return RESERVED_NAME.test(name) ? { wrong: "cannot be the name of a module's folder; choose another" } : name;
}

function checkVersion(version: string): Verdict {
  if (/^\d\S*$/.test(version) && semver.valid(version)) return version;
  return { wrong: `is not a semantic version; write "${semver.coerce(version)?.version ?? "1.0.0"}"` };
}

/** Whether this Keymoji is older than the least version that a module states. */
export function needsNewerKeymoji(least: string | undefined): boolean {
  return least !== undefined && semver.gt(least, keymojiVersion);
}

function checkRange(range: string): Verdict {
  return range.trim() && semver.validRange(range)
    ? range
    : { wrong: 'is not a version range; write one like "^1.0.0"' };
}

function checkDependency(dependency: string): Verdict {
  const [, name, range = "*"] = DEPENDENCY.exec(dependency) ?? [];
  // npm treats a name with a tarball's extension as a file path.
  if (name && !/\.(?:tgz|tar|tar\.gz)$/i.test(name) && typeof checkRange(range) === "string") return dependency;
  return { wrong: 'is not an npm name with a version range; write one like "ms@^2" (no tags, git, files or URLs)' };
}

function checkPermission(written: string): Verdict {
  const permission = written.toLowerCase();
  if (PERMISSIONS.includes(permission)) return permission;
  if (permission.startsWith(STATE_PREFIX)) {
    const type = written.slice(STATE_PREFIX.length);
    const wrong = /^[\w.-]{1,200}$/.test(type) ? whyNotSettable(type) : 'write one like "state:m.room.topic"';
    return wrong ? { wrong: `is not a permission; ${wrong}` } : STATE_PREFIX + type;
  }
  if (!permission.startsWith("net:")) {
    const near = nearest(permission, PERMISSIONS);
    const advice = near ? `did you mean "${near}"?` : `choose from net:<host>, state:<type>, ${PERMISSIONS.join(", ")}`;
    return { wrong: `is not a permission; ${advice}` };
  }
  if (permission === "net:*") return permission;
  // A setting's key keeps its letter case.
  const key = settingIn(written);
  if (key !== undefined) return `net:setting:${key}`;
  const target = permission.slice("net:".length);
  const normal = normalTarget(isIPv6(target) ? `[${target}]` : target);
  if (normal) return `net:${normal}`;
  if (/^setting:/.test(target)) return { wrong: 'does not name a setting; write one like "net:setting:serverUrl"' };
  const meant = normalTarget(target.replace(/^\w+:\/\//, "").split("/")[0] ?? "");
  const advice = meant ? `"net:${meant}"` : 'one like "net:example.org", "net:*.example.org" or "net:example.org:8443"';
  return { wrong: `does not name a host; write ${advice}` };
}

/** `host[:port]` with the host spelt as `URL.hostname` spells it, so that the two can be compared as text. */
function normalTarget(target: string): string | undefined {
  const [, wildcard = "", host = "", port] =
    /^(\*\.)?(\[[\da-f:.]+\]|[^\s:/\\?#@%]+)(?::(\d{1,5}))?$/.exec(target) ?? [];
  if (port && (Number(port) < 1 || Number(port) > 65535)) return undefined;
  const ascii = domainToASCII(host);
  const isAddress = isIPv4(ascii) || ascii.startsWith("[");
  // An IPv4 address must be in dotted decimal: in hex or as one number, it would hide from the owner where it leads.
  const isValid = isAddress
    ? !wildcard && (ascii === host || host.startsWith("["))
    : ascii.length <= 253 && ascii.split(".").every((label) => HOST_LABEL.test(label));
  return isValid ? `${wildcard}${ascii}${port ? `:${Number(port)}` : ""}` : undefined;
}

const filled = (example: string, max: number): z.ZodString =>
  text(example, max).trim().min(1, `is empty; write, for example, ${example}`);

export const metaSchema = z.strictObject({
  name: checked('"Lunch"', checkName),
  description: filled('"Orders lunch for the team"', 2000),
  version: checked('"1.0.0"', checkVersion),
  keymoji: checked('"0.1.0"', checkVersion).optional(),
  tags: list(filled('"food"', 64), '"food"').default([]),
  author: filled('"@you:example.org"', 200).optional(),
  dependencies: list(checked('"ms@^2"', checkDependency), '"ms@^2"').default([]),
  requires: z
    .record(checked('"Units"', checkName), checked('"^1.0.0"', checkRange), {
      error: 'must map module names to version ranges; write, for example, { Units: "^1.0.0" }',
    })
    .default({}),
  permissions: list(checked('"net:example.org"', checkPermission), '"net:example.org"').default([]),
});
