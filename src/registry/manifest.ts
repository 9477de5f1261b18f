import * as z from "zod";
import { nearest } from "../base/suggest.ts";
import { granteesSchema } from "../features/access/access.ts";
import { stateSchema } from "../features/dialogs/calls.ts";
import { ROUTE_NAME } from "../features/webhooks/grants.ts";
import { type Declared, declareWorkflow } from "../features/workflows/definition.ts";
import { locate } from "../loader/trace.ts";
import { type Bundle, type Location, ModuleError, type Problem } from "../loader/types.ts";
import { isWiderThan } from "../sandbox/check.ts";
import { fullEventPattern } from "../sdk/event-patterns.ts";
import type { Declaration, Hook } from "../sdk/protocol.ts";
import { type HandlerSelection, selectHandlers } from "../sdk/selection.ts";
import { isValidSchedule, type Schedule } from "./schedule.ts";

export interface Command {
  /** As the module spells it. */
  name: string;
  aliases: string[];
  help: string;
  usage: string;
  allowedFor: string[];
  tags: string[];
  at: Location;
}

export interface CronJob extends Schedule {
  /** Stays the same across restarts and upgrades, for as long as the method and its schedule do. */
  id: string;
  method: string;
}

/** What a module's class declares. */
export interface Manifest {
  commands: Command[];
  states: Set<string>;
  callbacks: Set<string>;
  provides: Set<string>;
  eventTypes: Set<string>;
  /** The names of the module and bot events that it listens to, normalised by `fold`. */
  subscriptions: Set<string>;
  /** Each route's HTTP method, by its name. */
  webhooks: Map<string, string>;
  watches: boolean;
  intercepts: boolean;
  isLive: boolean;
  crons: CronJob[];
  workflows: Declared[];
  hooks: Hook[];
  hasSettings: boolean;
  secretKeys: string[];
}

// Limited, because every line of the log is searched for each secret.
const MOST_SECRETS = 32;
// Limited, because each invalid entry and each schedule takes a while to check.
const MOST_ENTRIES = 30_000;
const MOST_CRONS = 50;
const NAME_ADVICE =
  'must be one word of letters, digits, - and _, with no prefix; or for a subcommand up to four, as in "feed add"';
/** The most words in a command's name. */
export const MOST_NAME_WORDS = 4;
const NAME_WORD = /^[\p{L}\p{N}\p{Emoji_Presentation}_?][^\s:|]*$/u;
const commandName = z
  .string(NAME_ADVICE)
  .max(64)
  .refine((name) => {
    const words = name.split(" ");
    return words.length <= MOST_NAME_WORDS && words.every((word) => NAME_WORD.test(word));
  }, NAME_ADVICE);
const HELP_ADVICE = 'is required; write @loader.command({ help: "What it does" })';
const ROUTE_ADVICE = 'must be lower-case letters, digits, - and _, as in @loader.webhook("new-order")';

const OPTIONS = {
  command: z.strictObject({
    help: z.string(HELP_ADVICE).trim().min(1, HELP_ADVICE).max(1000),
    name: commandName,
    aliases: z.array(commandName, 'must be a list, such as ["eat"]').max(20).default([]),
    usage: z.string().max(300).default(""),
    allowedFor: granteesSchema.default(["sudo"]),
    tags: z.array(z.string().max(64), 'must be a list, such as ["fun"]').max(20).default([]),
  }),
  state: stateSchema,
  callback: z.object({}),
  provide: z.object({}),
  timer: z.object({}),
  watcher: z.object({}),
  intercept: z.object({}),
  listen: z.object({
    name: z
      .string()
      .max(200)
      .regex(/^(?:\*|[^:]+:[^:\s]+)$/, 'must be a module and its event, such as "Shop:paid", "*:paid" or "Shop:*"')
      .transform(fullEventPattern),
  }),
  workflow: z.object({}),
  webhook: z.strictObject({
    name: z.string(ROUTE_ADVICE).regex(ROUTE_NAME, ROUTE_ADVICE),
    method: z
      .enum(["GET", "POST", "PUT", "PATCH", "DELETE"], "must be GET, POST, PUT, PATCH or DELETE")
      .default("POST"),
  }),
  on: z.object({ eventType: z.string('must be an event type, such as "m.room.member", or "*"').min(1).max(255) }),
  cron: z
    .strictObject({ schedule: z.string().max(200), timeZone: z.string().max(64).optional() })
    .refine(
      isValidSchedule,
      'needs a duration of a second or more, such as "30m", or a cron expression such as "0 9 * * *", and a real time zone',
    ),
};

const site = z.string().max(20_000);
const rawSchema = z.object({
  declarations: z
    .array(
      z.object({
        kind: z.keyof(z.object(OPTIONS)),
        method: z.string().max(255),
        site,
        options: z.record(z.string(), z.unknown()),
      }),
    )
    .max(500),
  hooks: z.array(z.enum(["onInstall", "onLoad", "onStart", "onStop"])),
  isLive: z.boolean(),
  hasSettings: z.boolean(),
  secretKeys: z.array(z.string()).max(500),
  problems: z.array(z.object({ message: z.string().max(2000), site: site.optional() })).max(500),
});

/** The manifest of a module that has not run yet. */
export function emptyManifest(): Manifest {
  const sets = {
    states: new Set<string>(),
    callbacks: new Set<string>(),
    provides: new Set<string>(),
    eventTypes: new Set<string>(),
    subscriptions: new Set<string>(),
    webhooks: new Map<string, string>(),
  };
  const flags = { watches: false, intercepts: false, isLive: false, hasSettings: false };
  return { ...sets, ...flags, commands: [], crons: [], workflows: [], hooks: [], secretKeys: [] };
}

/**
 * The ways in which a module gets to run or to read, a phrase each. An installed module may have only those that it had
 * at its review.
 */
export function reachOf(manifest: Manifest): string[] {
  const { commands, watches, eventTypes, crons, provides, subscriptions, webhooks, isLive } = manifest;
  return [
    ...commands.flatMap((command) =>
      wordsOf(command).map((word) => `the command ${word} for ${command.allowedFor.join(", ")}`),
    ),
    ...[...eventTypes].map((type) => `a handler of ${type}`),
    ...[...subscriptions].map((name) => `a listener of ${name}`),
    ...[...webhooks].map(([name, method]) => `the webhook ${method} ${name}`),
    ...(isLive ? ["handlers that change while it runs"] : []),
    ...(watches ? ["a watcher"] : []),
    ...(manifest.intercepts ? ["an interceptor"] : []),
    ...(crons.length > 0 ? ["a cron schedule"] : []),
    ...(provides.size > 0 ? ["functions for other modules"] : []),
  ];
}

export function keyOf({ meta }: Pick<Bundle, "meta">): string {
  return fold(meta.name);
}

/** Checks what the instance says of its class. Throws a `ModuleError` that lists every broken rule. */
export function parseManifest(raw: unknown, bundle: Bundle, selection: HandlerSelection): Manifest {
  const given = isWiderThan(MOST_ENTRIES, raw) ? undefined : rawSchema.safeParse(raw).data;
  if (!given || given.declarations.filter(({ kind }) => kind === "cron").length > MOST_CRONS)
    throw new ModuleError(bundle.label, [
      { at: bundle.classAt, message: "the class declares too much; split the module" },
    ]);
  const place = (stack: string | undefined): Location => (stack && locate(bundle, stack)) || bundle.classAt;
  const problems: Problem[] = given.problems.map(({ message, site }) => ({ at: place(site), message }));
  const { hooks, hasSettings, secretKeys, isLive } = given;
  if (secretKeys.length > MOST_SECRETS)
    problems.push({ at: bundle.classAt, message: `a module may have ${MOST_SECRETS} secret settings` });
  const manifest: Manifest = { ...emptyManifest(), hooks, hasSettings, secretKeys, isLive };
  const words = new Set<string>();
  for (const declaration of selectHandlers(given.declarations, selection)) {
    const at = place(declaration.site);
    const messages = declare(manifest, words, declaration, at);
    const { kind, method } = declaration;
    if ((kind === "webhook" || kind === "intercept") && !bundle.meta.permissions.includes(kind))
      messages.push(`it needs a permission; add "${kind}" to Meta.permissions`);
    const subject = kind === "workflow" ? method.replace(":", " ") : `@loader.${kind} on ${method}`;
    problems.push(...messages.map((message) => ({ at, message: `${subject}: ${message}` })));
  }
  if (problems.length > 0) throw new ModuleError(bundle.label, problems);
  return manifest;
}

/** Adds a declaration to the manifest, or returns what is wrong with it. */
function declare(
  manifest: Manifest,
  words: Set<string>,
  { kind, method, options }: Declaration,
  at: Location,
): string[] {
  const use = <T>(schema: z.ZodType<T>, add: (parsed: T) => string[] | unknown, input = options): string[] => {
    const parsed = schema.safeParse(input);
    const result = parsed.success ? add(parsed.data) : parsed.error.issues.flatMap((issue) => explain(issue, kind));
    return Array.isArray(result) ? result : [];
  };
  switch (kind) {
    case "command":
      return use(OPTIONS.command, (command) => addCommand(manifest, words, { ...command, at }), {
        name: method,
        ...options,
      });
    case "state":
      return use(OPTIONS.state, ({ id }) =>
        manifest.states.has(id) ? [`another method already handles ${id}; remove one`] : manifest.states.add(id),
      );
    case "callback":
      return use(OPTIONS.callback, () => manifest.callbacks.add(method));
    case "workflow":
      return declareWorkflow(manifest.workflows, options, at);
    case "listen":
      return use(OPTIONS.listen, ({ name }) => manifest.subscriptions.add(fold(name)));
    case "webhook":
      return use(OPTIONS.webhook, (route) =>
        manifest.webhooks.has(route.name)
          ? [`another method already serves "${route.name}"; rename one`]
          : manifest.webhooks.set(route.name, route.method),
      );
    case "timer":
      return [];
    case "provide":
      return use(OPTIONS.provide, () => manifest.provides.add(method));
    case "watcher":
      return use(OPTIONS.watcher, () => Object.assign(manifest, { watches: true }));
    case "intercept":
      return use(OPTIONS.intercept, () => Object.assign(manifest, { intercepts: true }));
    case "on":
      return use(OPTIONS.on, ({ eventType }) => manifest.eventTypes.add(eventType));
    case "cron":
      return use(OPTIONS.cron, (cron) =>
        manifest.crons.push({ ...cron, method, id: `${method} ${cron.schedule} ${cron.timeZone ?? ""}`.trim() }),
      );
  }
}

function addCommand(manifest: Manifest, taken: Set<string>, command: Command): string[] {
  manifest.commands.push(command);
  const words = wordsOf(command);
  const clashing = words.filter((word) => taken.has(word));
  for (const word of words) taken.add(word);
  return clashing.map((word) => `another command of this module is already called "${word}"; rename one`);
}

/** The names that run a command, folded for comparison. A subcommand's have spaces. */
export function wordsOf({ name, aliases }: Pick<Command, "name" | "aliases">): string[] {
  return [...new Set([name, ...aliases].map(fold))];
}

/** The part of a command's name that one module at a time may have. */
export function firstWordOf(name: string): string {
  return name.split(" ", 1)[0] ?? "";
}

/** Names of modules and commands are the same whatever their letter case or Unicode form. */
export function fold(name: string): string {
  return name.normalize("NFC").toLowerCase();
}

function explain(issue: z.core.$ZodIssue, kind: Declaration["kind"]): string[] {
  if (issue.code !== "unrecognized_keys") {
    const name = issue.path[0] === "id" ? "" : String(issue.path[0] ?? "");
    return [`${name} ${issue.message}`.trim()];
  }
  const known =
    kind === "command"
      ? [...Object.keys(OPTIONS.command.shape), "args", "use"]
      : kind === "webhook"
        ? ["method", "schema", "use"]
        : Object.keys(OPTIONS.cron.shape);
  return issue.keys.map((key) => {
    const meant = nearest(key, known);
    return `there is no option "${key}"; ${meant ? `did you mean "${meant}"?` : `the options are ${known.join(", ")}`}`;
  });
}
