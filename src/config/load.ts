import { readFileSync } from "node:fs";
import { dirname } from "node:path";
import type * as z from "zod";
import { codeOf, messageOf, PlainError } from "../base/errors.ts";
import { describeIssues } from "../base/issues.ts";
import { decodeText } from "../base/text.ts";
import { accountConfig, clashesAmong, serviceConfig } from "./accounts.ts";
import { FILE_VARIABLE, readEnvironment, variableOf } from "./environment.ts";
import { readYaml } from "./file.ts";
import { ACCOUNTS, type Given, KEYS, nameOf, sectionOf } from "./keys.ts";
import { resolvePath, resolverFor } from "./references.ts";
import { type AccountConfig, accountName, type Config, configSchema, isMxc, type ServiceConfig } from "./schema.ts";

const DEFAULT_FILE = "config.yaml";
const KIND_NAMES = {
  text: "text",
  number: "a number",
  boolean: "true or false",
  list: "a list of texts",
  map: "a map",
};
const SHARED_HTTP = "all accounts share one HTTP server, so set http at the top level only";

export interface LoadOptions {
  file?: string;
  env: NodeJS.ProcessEnv;
  cwd: string;
  /**
   * False for a command that uses no secret, and so can do without a value that is kept in a file or a variable. A
   * function says which named accounts need theirs.
   */
  needsSecrets?: boolean | ((account: string) => boolean);
}

/** Reads the config file and the environment, which wins. Throws one `PlainError` with every problem, a line each. */
export function loadConfig({ env, cwd, needsSecrets = true, ...options }: LoadOptions): ServiceConfig {
  const needs = (account: string | undefined): boolean =>
    typeof needsSecrets === "boolean" ? needsSecrets : account === undefined || needsSecrets(account);
  const named = options.file || env[FILE_VARIABLE]?.trim();
  const file = named || DEFAULT_FILE;
  const path = resolvePath(cwd, file);
  const fromFile = readYaml(readText(path, Boolean(named)), file, resolverFor(dirname(path), env, needs));
  const fromEnv = readEnvironment(env, [...fromFile.accounts.keys()], resolverFor(cwd, env, needs));
  const problems = [...fromFile.problems, ...fromEnv.problems];

  function parse(inFile: Given | undefined, inEnv: Given | undefined): { config: Config | undefined; given: Given } {
    const given = new Map([...(inFile ?? []), ...(inEnv ?? [])]);
    const { data, error } = configSchema.safeParse(nest(given), { error: requirement });
    problems.push(...(error?.issues.map((issue) => explain(issue, given)) ?? []));
    return { config: data && withAbsolutePaths(data, (key) => (inEnv?.has(key) ? cwd : dirname(path))), given };
  }

  const { config: top, given: topGiven } = parse(fromFile.settings, fromEnv.settings);
  const hasServer = topGiven.has("matrix.homeserver");
  if (fromFile.whole && needs(undefined)) problems.push(...signInProblems(topGiven, hasServer));
  const accounts = [...new Set([...fromFile.accounts.keys(), ...fromEnv.accounts.keys()])].flatMap((name) => {
    const { config, given } = parse(fromFile.accounts.get(name), fromEnv.accounts.get(name));
    if (needs(name)) problems.push(...signInProblems(given, hasServer, name));
    for (const [key, { where }] of given) if (sectionOf(key) === "http") problems.push(`${where}: ${SHARED_HTTP}`);
    return top && config ? accountConfig(top, name, { config, keys: [...given.keys()] }) : [];
  });
  if (top) problems.push(...clashesAmong([top, ...accounts]).map((clash) => `${file}: ${clash}`));
  if (!top || problems.length > 0) throw new PlainError([...new Set(problems)].join("\n"));
  return serviceConfig(top, accounts);
}

/** A config that a program gives. Its paths are relative to `cwd`. */
export function configFromObject(settings: unknown, cwd: string): ServiceConfig {
  function parse(given: unknown, place: string): Config {
    const { data: config, error } = configSchema.safeParse(given, { error: requirement });
    if (!config) throw new PlainError(`${place}: ${describeIssues(error)}`);
    return withAbsolutePaths(config, () => cwd);
  }

  const { [ACCOUNTS]: named = {}, ...rest } = Object(settings) as Record<string, unknown>;
  const top = parse(typeof settings === "object" && settings !== null ? rest : settings, "config");
  const accounts = Object.entries(Object(named)).map(([written, given]): AccountConfig => {
    const place = `config: ${ACCOUNTS}.${written}`;
    const { data: name, error } = accountName.safeParse(written);
    if (name === undefined) throw new PlainError(`${place}: an account's name ${describeIssues(error)}`);
    const config = parse(given, place);
    const keys = [...KEYS.keys()].filter(
      (key) => key.split(".").reduce((holder, part) => Object(holder)[part], given) !== undefined,
    );
    if (keys.some((key) => sectionOf(key) === "http")) throw new PlainError(`${place}: ${SHARED_HTTP}`);
    return accountConfig(top, name, { config, keys });
  });
  const [clash] = clashesAmong([top, ...accounts]);
  if (clash) throw new PlainError(`config: ${clash}`);
  return serviceConfig(top, accounts);
}

/** `baseOf` gives the folder that a key's path is relative to. */
function withAbsolutePaths(config: Config, baseOf: (key: string) => string): Config {
  const absolute = (key: string, value: string): string => resolvePath(baseOf(key), value);
  const { matrix, modules } = config;
  return {
    ...config,
    matrix:
      matrix.avatar && !isMxc(matrix.avatar) ? { ...matrix, avatar: absolute("matrix.avatar", matrix.avatar) } : matrix,
    dataDir: absolute("dataDir", config.dataDir),
    modules: { ...modules, dir: absolute("modules.dir", modules.dir) },
  };
}

function readText(path: string, required: boolean): string {
  try {
    return decodeText(readFileSync(path));
  } catch (error) {
    const code = codeOf(error);
    if (code === "ENOENT" && !required) return "";
    const reasons: Record<string, string> = {
      ENOENT: "there is no such config file; check the path, or copy config.example.yaml to it",
      EISDIR: "this is a folder, where a config file should be",
      EACCES: "this user may not read the config file; change its owner or permissions",
    };
    throw new PlainError(`${path}: ${reasons[code ?? ""] ?? `the config file cannot be read (${messageOf(error)})`}`);
  }
}

function nest(settings: Given): object {
  const root: Record<string, unknown> = {};
  for (const [key, { value }] of settings) {
    let section = root;
    for (const name of sectionOf(key).split(".").filter(Boolean)) {
      section[name] ??= {};
      section = section[name] as Record<string, unknown>;
    }
    section[nameOf(key)] = value;
  }
  return root;
}

function keyAt(path: PropertyKey[] = []): string {
  return path.filter((part) => typeof part === "string").join(".");
}

/** The error message for a schema check that has none of its own. It never quotes the value, which may be a secret. */
function requirement(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === "invalid_value") return `must be one of ${issue.values.join(", ")}`;
  if (issue.code === "too_small") return `must be ${issue.inclusive ? "at least" : "more than"} ${issue.minimum}`;
  if (issue.code === "too_big") return `must be at most ${issue.maximum}`;
  if (issue.code === "invalid_type" && issue.expected === "int") return "must be a whole number";
  if (issue.code === "invalid_type" && issue.expected === "number") return "must be a number, with no unit";
  if (issue.code === "invalid_type" && issue.expected === "string") return "must be text; put the value in quotes";
  const kinds = KEYS.get(keyAt(issue.path));
  return kinds && `must be ${kinds.map((kind) => KIND_NAMES[kind]).join(", or ")}`;
}

function explain(issue: z.core.$ZodIssue, settings: Given): string {
  const key = keyAt(issue.path);
  const setting = settings.get(key) ?? settings.get(keyAt(issue.path.slice(0, 2)));
  const index = issue.path.find((part) => typeof part === "number");
  const where = setting?.entriesWhere?.[index ?? -1] ?? setting?.where;
  const subject = index === undefined ? key : `entry ${index + 1} of ${key}`;
  return `${where}: ${subject}${issue.message.startsWith("must") ? "" : ":"} ${issue.message}`;
}

/** `hasServer`: whether the top level names a homeserver, which a named account then has too. */
function signInProblems(settings: Given, hasServer: boolean, account?: string): string[] {
  const service = hasServer || settings.has("matrix.homeserver") ? undefined : settings.get("matrix.appserviceToken");
  if (service) return [`${service.where}: an application service's token needs its server; set matrix.homeserver`];
  if (settings.has("matrix.userId")) return [];
  const password = settings.get("matrix.password");
  const token = hasServer || settings.has("matrix.homeserver") ? undefined : settings.get("matrix.accessToken");
  const variable = variableOf(account ? `${ACCOUNTS}.${account.replaceAll("-", "_")}.matrix.userId` : "matrix.userId");
  const remedy = `set matrix.userId or ${variable} to the bot's id, such as "@bot:example.org"`;
  if (password) return [`${password.where}: a password needs the account that it belongs to; ${remedy}`];
  return token ? [`${token.where}: an access token needs its server; set matrix.homeserver, or ${remedy}`] : [];
}
