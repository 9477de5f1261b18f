import { currentRun } from "./context.ts";
import { UsageError } from "./errors.ts";
import { call } from "./host.ts";
import { log } from "./log.ts";
import type { Assignment, SettingInfo } from "./protocol.ts";
import { problem } from "./registry.ts";
import { describeIssues, fromText, type Input, isOptional, isSchema, type Output, type Schema } from "./schema.ts";
import { noteStored, type Stored, storedValue } from "./stored-config.ts";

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
  /** False keeps it the same in every room, as a secret, a host and a read-only setting always are. */
  perRoom?: boolean;
}

export type Settings = Record<string, Setting>;

type Value<S extends Setting> = S extends { default: unknown } | { required: true }
  ? Output<S["schema"]>
  : Output<S["schema"]> | undefined;

/** A module's settings, which its owner changes with `.cfg`. */
export interface Config<S extends Settings = Settings> {
  /** The value for the room that is being handled, or for `roomId`: that room's own, or else the bot-wide one. */
  get<K extends keyof S & string>(key: K, options?: { roomId?: string | undefined }): Value<S[K]>;
  /** Validates and stores the bot-wide value, or that of `roomId`. */
  set<K extends keyof S & string>(
    key: K,
    value: Input<S[K]["schema"]>,
    options?: { roomId?: string | undefined },
  ): Promise<void>;
  /** Takes a room's own value away, so that the bot-wide one holds there again. */
  set(key: keyof S & string, value: undefined, options: { roomId: string }): Promise<void>;
}

type Where = Parameters<Config["get"]>[1];

const declared = new Map<string, Setting>();
const defaults = new Map<string, unknown>();
let hostKeys: string[] = [];

/** Declares the module's settings: `config = loader.config({ key: { schema, description } })`. */
export function config<const S extends Settings>(settings: S): Config<S> {
  for (const [key, setting] of Object.entries(settings)) {
    const mistake = mistakeIn(setting);
    if (mistake) problem(`config "${key}" ${mistake}`);
    else declared.set(key, setting);
  }
  return { get: getForRun as Config<S>["get"], set };
}

/** To be called once the class has declared its settings. */
export function declareHosts(keys: string[]): void {
  hostKeys = keys;
  for (const key of keys) {
    const setting = declared.get(key);
    const subject = `Meta.permissions has "net:setting:${key}", but`;
    if (!setting) problem(`${subject} there is no such setting; add ${key} to loader.config({ … })`);
    else if (setting.readonly)
      problem(`${subject} that setting is readonly, so no owner could set it; remove readonly`);
    else if (setting.perRoom) problem(`${subject} a host is the same in every room; remove perRoom`);
  }
}

function mistakeIn(setting: Setting): string | undefined {
  if (!isSchema(setting?.schema)) return "has no schema; add one, such as schema: z.string()";
  if (typeof setting.description !== "string" || !setting.description.trim()) {
    return 'has no description; add description: "What it is for"';
  }
  if (setting.perRoom && (setting.secret || setting.readonly))
    return "is secret or readonly, and so the same in every room; remove perRoom";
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

function isPerRoom(key: string): boolean {
  const { secret, readonly, perRoom } = settingOf(key);
  return perRoom !== false && !secret && !readonly && !hostKeys.includes(key);
}

/** Undefined for a value that no longer fits. It stays stored, so that the module's older version finds it again. */
function usable(key: string, stored: Stored | undefined): Stored | undefined {
  if (stored && !stored.parsed) {
    stored.parsed = check(settingOf(key), stored.value);
    if (stored.parsed.wrong) log.warn(`The stored value of "${key}" no longer fits its schema, so it is not used.`);
  }
  return stored?.parsed?.wrong ? undefined : stored;
}

function ownValue(key: string, roomId: string | undefined): Stored | undefined {
  return roomId !== undefined && isPerRoom(key) ? usable(key, storedValue(key, roomId)) : undefined;
}

const inForce = (key: string, roomId: string | undefined): Stored | undefined =>
  ownValue(key, roomId) ?? storedValue(key);

function parse(key: string, stored: Stored | undefined): unknown {
  const parsed = usable(key, stored)?.parsed;
  if (parsed) return parsed.value;
  const setting = settingOf(key);
  if (!defaults.has(key)) defaults.set(key, hasDefault(setting) ? check(setting, setting.default).value : undefined);
  return defaults.get(key);
}

const get = (key: string, roomId: string | undefined): unknown => parse(key, inForce(key, roomId));

/** As `get`, but a handler that runs again is given what it was given before. */
function getForRun(key: string, where?: Where): unknown {
  const { settings, roomId: handled } = currentRun();
  const roomId = roomIn(where) ?? handled;
  if (!settings || !declared.has(key)) return get(key, roomId);
  const read = (name: string, current: Stored | undefined): Stored | undefined => {
    const value = settings.read(name, current?.value);
    if (value === current?.value) return current;
    return value === undefined ? undefined : { value };
  };
  if (roomId === handled || !isPerRoom(key)) return parse(key, read(key, inForce(key, roomId)));
  // Recorded apart, so that a handler that goes through a thousand rooms records the bot-wide value once.
  return parse(key, read(`${key}\n${roomId}`, ownValue(key, roomId)) ?? read(`${key}\n`, storedValue(key)));
}

function roomIn(where: Where): string | undefined {
  const roomId: unknown = where?.roomId;
  if (typeof where !== "string" && (roomId === undefined || (typeof roomId === "string" && roomId.startsWith("!"))))
    return roomId;
  throw new Error('A setting\'s room is given by its id, as in { roomId: "!abc:example.org" }.');
}

function hasDefault(setting: Setting): boolean {
  return setting.default !== undefined || isOptional(setting.schema);
}

function requireFit(key: string, value: unknown): void {
  const { wrong } = check(settingOf(key), value);
  if (wrong) throw new UsageError(`${key}: ${wrong}`);
}

function requirePerRoom(key: string): void {
  if (!isPerRoom(key)) throw new UsageError(`${key} is the same in every room, so it is set without one.`);
}

async function set(key: string, value: unknown, where?: Where): Promise<void> {
  const roomId = roomIn(where);
  if (roomId !== undefined) requirePerRoom(key);
  // For a room, `undefined` goes back to the bot-wide value, whatever the schema.
  if (roomId === undefined || value !== undefined) requireFit(key, value);
  await store(key, value, roomId);
}

async function store(key: string, value: unknown, roomId: string | undefined): Promise<void> {
  const roomIds = roomId === undefined ? undefined : await call("config.setInRoom", { roomId, key, value });
  if (!roomIds) await call("config.set", { key, value });
  // An earlier attempt stored it, and the owner may have changed it since.
  if (!currentRun().settings?.isReplaying) noteStored(key, value, roomIds);
}

/** Sets a key for the owner, or for a room's admin. */
export async function configure(key: string, given: Assignment, roomId: string | undefined): Promise<void> {
  const setting = settingOf(key);
  if (setting.readonly) throw new UsageError(`${key} is read-only.`);
  if (roomId !== undefined) requirePerRoom(key);
  if ("value" in given) await set(key, given.value, { roomId });
  else if (given.text === null) await store(key, undefined, roomId);
  else {
    const value = fromText(setting.schema, given.text);
    requireFit(key, value);
    await store(key, value, roomId);
  }
}

/** Throws if the value does not fit. `undefined` restores the default, and always does. */
export function checkSetting(key: string, value: unknown): void {
  if (value !== undefined) requireFit(key, value);
}

export function firstUnsetKey(): string | undefined {
  const { settings, roomId } = currentRun();
  // The first attempt found them all set, and one that has been reset since must not end this one early.
  if (settings?.isReplaying) return undefined;
  return [...declared].find(([key, setting]) => setting.required && get(key, roomId) === undefined)?.[0];
}

export const hasSettings = (): boolean => declared.size > 0;

export function secretKeys(): string[] {
  return [...declared].filter(([, setting]) => setting.secret).map(([key]) => key);
}

export function describeConfig(roomId: string | undefined): SettingInfo[] {
  return [...declared].map(([key, setting]) => {
    const [stored, value] = [inForce(key, roomId), get(key, roomId)];
    return {
      key,
      description: setting.description,
      required: setting.required === true,
      secret: setting.secret === true,
      readonly: setting.readonly === true,
      host: hostKeys.includes(key),
      perRoom: isPerRoom(key),
      isOwn: roomId === undefined ? undefined : ownValue(key, roomId) !== undefined,
      isSet: setting.secret ? !isBlank(value) : value !== undefined,
      value: setting.secret ? undefined : stored ? stored.value : (setting.default ?? value),
      schema: jsonSchemaOf(setting.schema),
    };
  });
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
