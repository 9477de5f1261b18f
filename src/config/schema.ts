import * as z from "zod";
import { isAllowance } from "../base/addresses.ts";
import { durationAdvice, parseDuration } from "../base/duration.ts";

export const MIB = 1024 * 1024;
export const DEFAULT_PORT = 8080;

export const userId = z.string().regex(/^@[^:\s]+:\S+$/, 'must be a full Matrix user id, such as "@you:example.org"');
export const accountName = z
  .string()
  .toLowerCase()
  .regex(/^[a-z\d][a-z\d_-]{0,63}$/, 'must be one word of letters, digits, - and _, such as "alerts"');
export const displayName = z.string().trim().min(1, "must not be empty").max(255, "must have at most 255 characters");
export const isMxc = (text: string): boolean => /^mxc:\/\/[^\s/]+\/[\w-]+$/.test(text);
const allowance = z
  .string()
  .refine(isAllowance, 'must be a host, an IP address or a range, such as "nas.local", "10.0.0.5" or "10.0.0.0/24"');
const count = (fallback: number) => z.number().int().positive().default(fallback);
const mebibytes = (fallback: number) =>
  z
    .number()
    .positive()
    .transform((size) => Math.round(size * MIB))
    .prefault(fallback);
const duration = (fallback: string) =>
  z
    .union([z.string(), z.number()])
    .transform((value, context) => {
      const ms = parseDuration(value);
      if (!ms) context.addIssue({ code: "custom", message: durationAdvice(value) });
      return ms ?? 0;
    })
    .prefault(fallback);

/** Sizes are written in MiB and parsed to bytes; times are written as durations and parsed to milliseconds. */
const limits = z.strictObject({
  upload: mebibytes(10),
  unpacked: mebibytes(50),
  entries: count(2000),
  memory: mebibytes(256),
  cpu: duration("30s"),
  storage: mebibytes(50),
  value: mebibytes(1),
  nesting: count(64),
  httpResponse: mebibytes(10),
  httpTime: duration("30s"),
  buttons: count(24),
  sendsPerRun: count(100),
  queuedPerUser: count(50),
  eventAge: duration("1h"),
});

const matrix = z.strictObject({
  homeserver: z
    .url({ protocol: /^https?$/, error: 'must be an address such as "https://matrix.example.org"' })
    .optional(),
  userId: userId.optional(),
  password: z.string().min(1).optional(),
  accessToken: z.string().min(1).optional(),
  appserviceToken: z.string().min(1).optional(),
  recoveryKey: z.string().min(1).optional(),
  encryption: z.boolean().default(true),
  bridges: z.array(userId).default([]),
  personal: z.boolean().optional(),
  name: displayName.optional(),
  avatar: z
    .string()
    .min(1)
    .refine(
      (text) => isMxc(text) || !/^(mxc|https?):/i.test(text),
      'must be the path of a picture, or an address such as "mxc://example.org/abc123"',
    )
    .optional(),
});

function isRedisUrl(text: string): boolean {
  try {
    const { protocol, hostname, pathname, username, password } = new URL(text);
    decodeURIComponent(username + password);
    return /^rediss?:$/.test(protocol) && hostname !== "" && /^(\/\d*)?$/.test(pathname);
  } catch {
    return false;
  }
}

function isOrigin(text: string): boolean {
  return /^https?:\/\/[^/?#@]+\/?$/.test(text) && URL.canParse(text);
}

const storage = z.strictObject({
  engine: z.enum(["sqlite", "memory", "redis"]).default("sqlite"),
  url: z
    .string()
    .refine(isRedisUrl, 'must be an address such as "redis://:password@host:6379/0", with the password percent-encoded')
    .default("redis://127.0.0.1:6379"),
  prefix: z.string().min(1).default("keymoji:"),
});

const rateLimit = z.strictObject({
  count: z.number().int().positive().optional(),
  per: duration("1m"),
  by: z.enum(["user", "room"]).default("user"),
});

const MODULE_SETTINGS = "must name modules, each with its settings indented below it";

/** The keys of one account. Those at the top level are the top-level account's, and the others' defaults. */
export const configSchema = z.strictObject({
  matrix: matrix.prefault({}),
  owners: z.array(userId).default([]),
  invitations: z
    .strictObject({
      from: z
        .array(
          z.string().regex(/^(@[^:\s]+:)?[^@\s]+$/, 'must be a user id, a server, either with "*" in it, or "anyone"'),
        )
        .default([]),
    })
    .prefault({}),
  prefix: z.string().regex(/^\S+$/, "must be one or more characters with no spaces").default("."),
  dataDir: z.string().min(1).default("./data"),
  oneAtATime: z.boolean().default(false),
  hints: z.boolean().default(true),
  logLevel: z.enum(["debug", "info", "warn", "error"]).default("info"),
  logRoom: z
    .string()
    .regex(/^!\S+$/, 'must be a room id, which starts with "!"')
    .optional(),
  modules: z
    .strictObject({
      dir: z.string().min(1).default("./community"),
      include: z.array(z.string().min(1)).default([]),
      exclude: z.array(z.string().min(1)).default([]),
      install: z.array(z.string().min(1)).default([]),
      repositories: z.array(z.url({ protocol: /^https?$/, error: "must be the address of a repository" })).default([]),
      settings: z.record(z.string(), z.record(z.string(), z.unknown(), MODULE_SETTINGS), MODULE_SETTINGS).default({}),
      registry: z.url({ protocol: /^https?$/, error: "must be the address of an npm registry" }).optional(),
    })
    .prefault({}),
  network: z.strictObject({ allowPrivate: z.union([z.boolean(), z.array(allowance)]).default(false) }).prefault({}),
  http: z
    .strictObject({
      enabled: z.boolean().default(true),
      host: z.string().min(1).default("127.0.0.1"),
      port: z.number().int().min(0).max(65535).default(DEFAULT_PORT),
      publicUrl: z
        .string()
        .refine(isOrigin, 'must be an address with no path, such as "https://bot.example.org"')
        .transform((url) => new URL(url).origin)
        .optional(),
      allowedHosts: z
        .array(z.string().regex(/^([\w.-]+|\[[\da-f:]+\])$/i, 'must be a host with no port, such as "keymoji"'))
        .default([]),
    })
    .prefault({}),
  storage: storage.prefault({}),
  rateLimit: rateLimit.prefault({}),
  limits: limits.prefault({}),
});

export type Config = z.output<typeof configSchema> & {
  /** The account's name. The top-level account has none. */
  account?: string;
  /** Set when another account has the same `modules.dir`. */
  sharesModulesDir?: boolean;
};

/** The top-level account's config, with those of the accounts that the config names. */
export type ServiceConfig = Config & { accounts?: AccountConfig[] };
export type AccountConfig = Config & { account: string };

type AccountSettings = z.input<typeof configSchema>;
/** The config as it is written. */
export type Settings = AccountSettings & { accounts?: Record<string, Omit<AccountSettings, "http">> };
export type Limits = Config["limits"];
