import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import type * as z from "zod";
import { codeOf, messageOf, PlainError } from "../base/errors.ts";
import { describeIssues } from "../base/issues.ts";
import { decodeText } from "../base/text.ts";
import { FILE_VARIABLE, readEnvironment, variableOf } from "./environment.ts";
import { readYaml } from "./file.ts";
import { KEYS, nameOf, type Setting, sectionOf } from "./keys.ts";
import { type Config, configSchema, isMxc } from "./schema.ts";

const DEFAULT_FILE = "config.yaml";
const KIND_NAMES = { text: "text", number: "a number", boolean: "true or false", list: "a list of texts" };

/** Reads the config file and the environment, which wins. Throws one `PlainError` with every problem, a line each. */
export function loadConfig(options: { file?: string; env: NodeJS.ProcessEnv; cwd: string }): Config {
  const { env, cwd } = options;
  const named = options.file || env[FILE_VARIABLE]?.trim();
  const file = named || DEFAULT_FILE;
  const path = resolvePath(cwd, file);
  const fromFile = readYaml(readText(path, Boolean(named)), file);
  const fromEnv = readEnvironment(env);
  const settings = new Map([...fromFile.settings, ...fromEnv.settings]);

  const parsed = configSchema.safeParse(nest(settings), { error: requirement });
  const problems = [
    ...fromFile.problems,
    ...fromEnv.problems,
    ...(parsed.error?.issues.map((issue) => explain(issue, settings)) ?? []),
    ...(fromFile.whole ? accountProblems(settings) : []),
  ];
  if (!parsed.success || problems.length > 0) throw new PlainError([...new Set(problems)].join("\n"));

  return withAbsolutePaths(parsed.data, (key) => (fromEnv.settings.has(key) ? cwd : dirname(path)));
}

/** A config that a program gives. Its paths are relative to `cwd`. */
export function configFromObject(settings: unknown, cwd: string): Config {
  const { data: config, error } = configSchema.safeParse(settings, { error: requirement });
  if (!config) throw new PlainError(`config: ${describeIssues(error)}`);
  return withAbsolutePaths(config, () => cwd);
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

function resolvePath(base: string, path: string): string {
  return /^~($|[/\\])/.test(path) ? join(homedir(), path.slice(1)) : resolve(base, path);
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

function nest(settings: Map<string, Setting>): object {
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

function explain(issue: z.core.$ZodIssue, settings: Map<string, Setting>): string {
  const key = keyAt(issue.path);
  const setting = settings.get(key);
  const index = issue.path.find((part) => typeof part === "number");
  const where = setting?.entriesWhere?.[index ?? -1] ?? setting?.where;
  const subject = index === undefined ? key : `entry ${index + 1} of ${key}`;
  return `${where}: ${subject}${issue.message.startsWith("must") ? "" : ":"} ${issue.message}`;
}

function accountProblems(settings: Map<string, Setting>): string[] {
  if (settings.has("matrix.userId")) return [];
  const password = settings.get("matrix.password");
  const token = settings.has("matrix.homeserver") ? undefined : settings.get("matrix.accessToken");
  const remedy = `set matrix.userId or ${variableOf("matrix.userId")} to the bot's id, such as "@bot:example.org"`;
  if (password) return [`${password.where}: a password needs the account that it belongs to; ${remedy}`];
  return token ? [`${token.where}: an access token needs its server; set matrix.homeserver, or ${remedy}`] : [];
}
