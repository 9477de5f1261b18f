import { currentRun } from "./context.ts";
import { UsageError } from "./errors.ts";
import { call } from "./host.ts";
import { log } from "./log.ts";
import type { Assignment, SettingInfo } from "./protocol.ts";
import { problem } from "./registry.ts";
import { describeIssues, fromText, type Input, isOptional, isSchema, type Output, type Schema } from "./schema.ts";

/** One key of a module's config. */
export interface Setting<S extends Schema = Schema> {
  schema: S;
  description: string;
  default?: Input<S>;
  /** Commands are refused until it has a value. */
  required?: boolean;
  /** Masked wherever it would be shown. */
  secret?: boolean;
  /** Only the module itself may change it. */
  readonly?: boolean;
}

export type Settings = Record<string, Setting>;

type Value<S extends Setting> = S extends { default: unknown } | { required: true }
  ? Output<S["schema"]>
  : Output<S["schema"]> | undefined;

/** A module's settings, which its owner changes with `.cfg`. */
export interface Config<S extends Settings = Settings> {
  get<K extends keyof S & string>(key: K): Value<S[K]>;
  /** Validates and stores a value. */
  set<K extends keyof S & string>(key: K, value: Input<S[K]["schema"]>): Promise<void>;
}

const declared = new Map<string, Setting>();
let stored = new Map<string, unknown>();
const parsed = new Map<string, unknown>();

export function restoreConfig(values: Record<string, unknown>): void {
  stored = new Map(Object.entries(values));
}

/** Declares the module's settings: `config = loader.config({ key: { schema, description } })`. */
export function config<const S extends Settings>(settings: S): Config<S> {
  for (const [key, setting] of Object.entries(settings)) {
    const mistake = mistakeIn(setting);
    if (mistake) problem(`config "${key}" ${mistake}`);
    else declared.set(key, setting);
  }
  return { get: getForRun as Config<S>["get"], set };
}

function mistakeIn(setting: Setting): string | undefined {
  if (!isSchema(setting?.schema)) return "has no schema; add one, such as schema: z.string()";
  if (typeof setting.description !== "string" || !setting.description.trim()) {
    return 'has no description; add description: "What it is for"';
  }
  const wrong = setting.default === undefined ? undefined : check(setting, setting.default).wrong;
  return wrong && `has a default that its own schema refuses (${wrong}); change one of them`;
}

function check(setting: Setting, input: unknown): { value?: unknown; wrong?: string } {
  const result = setting.schema["~standard"].validate(input);
  if (result instanceof Promise) return { wrong: "a config schema cannot be asynchronous" };
  return result.issues ? { wrong: describeIssues(result.issues) } : result;
}

function settingOf(key: string): Setting {
  const setting = declared.get(key);
  if (!setting) throw new Error(`There is no config key "${key}". The keys are: ${[...declared.keys()].join(", ")}.`);
  return setting;
}

function parse(key: string, value: unknown): unknown {
  const setting = settingOf(key);
  const own = value === undefined ? undefined : check(setting, value);
  // It stays stored, so that going back to the older version of the module finds it again.
  if (own?.wrong) log.warn(`The stored value of "${key}" no longer fits its schema, so it is not used.`);
  if (own && !own.wrong) return own.value;
  return hasDefault(setting) ? check(setting, setting.default).value : undefined;
}

function get(key: string): unknown {
  if (!parsed.has(key)) parsed.set(key, parse(key, stored.get(key)));
  return parsed.get(key);
}

/** As `get`, but a handler that runs again is given what it was given before. */
function getForRun(key: string): unknown {
  const { settings } = currentRun();
  const current = stored.get(key);
  const seen = settings && declared.has(key) ? settings.read(key, current) : current;
  return seen === current ? get(key) : parse(key, seen);
}

function hasDefault(setting: Setting): boolean {
  return setting.default !== undefined || isOptional(setting.schema);
}

async function set(key: string, value: unknown): Promise<void> {
  const { wrong } = check(settingOf(key), value);
  if (wrong) throw new UsageError(`${key}: ${wrong}`);
  await store(key, value);
}

async function store(key: string, value: unknown): Promise<void> {
  await call("config.set", { key, value });
  // An earlier attempt stored it, and the owner may have changed it since.
  if (currentRun().settings?.isReplaying) return;
  if (value === undefined) stored.delete(key);
  else stored.set(key, value);
  parsed.delete(key);
}

/** Sets a key for the owner. */
export async function configure(key: string, given: Assignment): Promise<void> {
  const setting = settingOf(key);
  if (setting.readonly) throw new UsageError(`${key} is read-only.`);
  if ("value" in given) await set(key, given.value);
  else if (given.text === null) await store(key, undefined);
  else await set(key, fromText(setting.schema, given.text));
}

export function firstUnsetKey(): string | undefined {
  return [...declared].find(([key, setting]) => setting.required && get(key) === undefined)?.[0];
}

export const hasSettings = (): boolean => declared.size > 0;

export function secretKeys(): string[] {
  return [...declared].filter(([, setting]) => setting.secret).map(([key]) => key);
}

export function describeConfig(): SettingInfo[] {
  return [...declared].map(([key, setting]) => ({
    key,
    description: setting.description,
    required: setting.required === true,
    secret: setting.secret === true,
    readonly: setting.readonly === true,
    isSet: setting.secret ? !isBlank(get(key)) : get(key) !== undefined,
    value: setting.secret ? undefined : stored.has(key) ? stored.get(key) : (setting.default ?? get(key)),
    schema: jsonSchemaOf(setting.schema),
  }));
}

// A secret often defaults to "", so that its module needs no check for undefined. A mask would pass that off as a value.
function isBlank(value: unknown): boolean {
  if (value === undefined || value === null || value === "") return true;
  const isPlain = Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype;
  return isPlain && Object.keys(value).length === 0;
}

function jsonSchemaOf(schema: Schema): unknown {
  try {
    return (schema as { toJSONSchema?(options: object): unknown }).toJSONSchema?.({
      io: "input",
      unrepresentable: "any",
    });
  } catch {
    return undefined;
  }
}
