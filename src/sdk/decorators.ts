import { type State, specOf } from "./dialogs.ts";
import type { Typed } from "./event-contents.ts";
import type { Filter } from "./handlers/filter.ts";
import type { Middleware } from "./handlers/middleware.ts";
import {
  type CommandOptions,
  checkSchema,
  commandParts,
  type HandlerOptions,
  type Parts,
  plainParts,
  type WatcherOptions,
  watcherParts,
} from "./handlers/options.ts";
import type { BotEvents } from "./module-events.ts";
import type { Mx } from "./mx-types.ts";
import { type Handler, handlers, here, type Method, moduleTraits, problem } from "./registry.ts";
import {
  type Join,
  joinIn,
  type Leave,
  leaveIn,
  POLL,
  type Reaction,
  reactionIn,
  type Vote,
  voteIn,
} from "./room-events.ts";
import type { Schema } from "./schema.ts";
import type { MessageEvent, Reply } from "./types.ts";
import type { WebhookRequest } from "./webhooks.ts";

type Decorator<Args extends unknown[]> = (
  method: (...args: Args) => Reply,
  context: ClassMethodDecoratorContext,
) => void;

function declare(kind: Handler["kind"], given: unknown[], describe: () => Parts): Decorator<never> {
  // Without its parentheses, a decorator factory is itself called as the decorator.
  if (typeof given[0] === "function" && (given[1] as { kind?: unknown } | undefined)?.kind === "method") {
    throw new TypeError(`@loader.${kind} must be called; write @loader.${kind}(…)`);
  }
  const site = here();
  const parts = describe();
  return (_method, context) => {
    if (context?.kind !== "method" || context.static) {
      problem(`@loader.${kind}() goes on a method that is not static; write "async name(…) { … }"`, site);
      return;
    }
    const method = String(context.name);
    context.addInitializer(function (this: unknown) {
      // These are stored by name, and a module may have its handlers in several classes.
      const isStored = kind === "callback" || kind === "timer" || kind === "cron" || kind === "provide";
      if (isStored && handlers.some((other) => other.kind === kind && other.method === method && other.target !== this))
        problem(`two classes have a @loader.${kind} called ${method}; rename one`, site);
      handlers.push({ kind, method, site, ...parts, target: this as object, run: context.access.get(this) as Method });
    });
  };
}

const withOptions = (given: unknown, own: object): Parts => plainParts({ ...(given as object | undefined), ...own });

/** Makes a method a command: `(mx, event, args)`. */
export function command<Args = string>(options: CommandOptions<Args>): Decorator<[Mx, MessageEvent, NoInfer<Args>]>;
export function command(...given: unknown[]): Decorator<never> {
  return declare("command", given, () => commandParts(given[0]));
}

/** Makes a method take the next message of a dialog in this state: `(mx, event, ctx, payload)`. */
export function state<Payload = string>(
  state: State,
  options?: HandlerOptions & { schema?: Schema<Payload> },
): Decorator<[Mx, MessageEvent, never, NoInfer<Payload>]>;
export function state(...given: unknown[]): Decorator<never> {
  return declare("state", given, () => {
    const { use, options } = plainParts(given[1]);
    return { use, options: { ...specOf(given[0]) }, schema: checkSchema(options.schema, "A state's schema") };
  });
}

/** Makes a method a keyboard callback that survives restarts and upgrades: `(ctx)`. */
export function callback(options?: HandlerOptions): Decorator<[never]>;
export function callback(...given: unknown[]): Decorator<never> {
  return declare("callback", given, () => plainParts(given[0]));
}

/** Lets `utils.setTimer` call a method later: `(mx, timer)`. Text that it returns answers where the timer was set. */
export function timer(options?: HandlerOptions): Decorator<[Mx, never]>;
export function timer(...given: unknown[]): Decorator<never> {
  return declare("timer", given, () => plainParts(given[0]));
}

/** Offers a method to the modules that name this one in `Meta.requires`. It takes and gives JSON, and has no room. */
export function provide(): (method: (...args: never) => unknown, context: ClassMethodDecoratorContext) => void;
export function provide(...given: unknown[]): Decorator<never> {
  return declare("provide", given, () => ({ options: {} }));
}

/** Makes a method see the messages that no command or dialog took, and that match: `(mx, event, match)`. */
export function watcher(pattern: RegExp, options?: WatcherOptions): Decorator<[Mx, MessageEvent, RegExpExecArray]>;
export function watcher<Narrow, Match>(
  filter: Filter<Narrow, Match>,
  options?: WatcherOptions,
): Decorator<[Mx, MessageEvent & Narrow, Match]>;
export function watcher<Match>(
  filter: (event: MessageEvent) => Match | Promise<Match>,
  options?: WatcherOptions,
): Decorator<[Mx, MessageEvent, Exclude<Match, false | null | undefined>]>;
export function watcher(...given: unknown[]): Decorator<never> {
  return declare("watcher", given, () => watcherParts(given[0], given[1]));
}

/** Makes a method see every event of a type, such as `"m.room.member"`: `(mx, event)`. */
export function on<Type extends string>(
  eventType: Type,
  options?: HandlerOptions,
): Decorator<[Mx, MessageEvent & Typed<Type>]>;
export function on(...given: unknown[]): Decorator<never> {
  return declare("on", given, () => withOptions(given[1], { eventType: given[0] }));
}

function onRead(given: unknown[], eventType: string, read: (event: MessageEvent) => unknown): Decorator<never> {
  return declare("on", given, () => ({ ...withOptions(given[0], { eventType }), filter: read as Method }));
}

/** Makes a method see people come into a room, and not change their names: `(mx, event, join)`. */
export function onJoin(options?: HandlerOptions): Decorator<[Mx, MessageEvent, Join]>;
export function onJoin(...given: unknown[]): Decorator<never> {
  return onRead(given, "m.room.member", joinIn);
}

/** Makes a method see members leave, or be kicked or banned: `(mx, event, leave)`. */
export function onLeave(options?: HandlerOptions): Decorator<[Mx, MessageEvent, Leave]>;
export function onLeave(...given: unknown[]): Decorator<never> {
  return onRead(given, "m.room.member", leaveIn);
}

/** Makes a method see people's reactions to any message: `(mx, event, reaction)`. */
export function onReaction(options?: HandlerOptions): Decorator<[Mx, MessageEvent, Reaction]>;
export function onReaction(...given: unknown[]): Decorator<never> {
  return onRead(given, "m.reaction", reactionIn);
}

/** Makes a method see the votes in the module's native polls: `(mx, event, vote)`. */
export function onVote(options?: HandlerOptions): Decorator<[Mx, MessageEvent, Vote]>;
export function onVote(...given: unknown[]): Decorator<never> {
  return onRead(given, `${POLL}.response`, voteIn);
}

/**
 * Makes a method see each message before other community modules do: `(mx, event)`. If it returns true, they do not get
 * it. Needs the `intercept` permission.
 */
export function intercept(
  options?: HandlerOptions,
): (
  method: (mx: Mx, event: MessageEvent) => boolean | undefined | Promise<boolean | undefined>,
  context: ClassMethodDecoratorContext,
) => void;
export function intercept(...given: unknown[]): unknown {
  return declare("intercept", given, () => plainParts(given[0]));
}

/**
 * Makes a method hear what a module emits (`"Shop:paid"`, `"*:paid"`, `"Shop:*"`, `"*"`), or one of the bot's own
 * events: `(mx, data, name)`.
 */
export function listen<Name extends keyof BotEvents>(
  name: Name,
  options?: HandlerOptions,
): Decorator<[Mx, BotEvents[Name], string]>;
export function listen(name: `${string}:${string}` | "*", options?: HandlerOptions): Decorator<[Mx, never, string]>;
export function listen(...given: unknown[]): Decorator<never> {
  return declare("listen", given, () => withOptions(given[1], { name: given[0] }));
}

/** Runs a method every so often (`"30m"`), or by a cron expression (`"0 9 * * 1-5"`): `(mx)`. */
export function cron(schedule: string, options?: HandlerOptions & { timeZone?: string }): Decorator<[Mx]>;
export function cron(...given: unknown[]): Decorator<never> {
  return declare("cron", given, () => withOptions(given[1], { schedule: given[0] }));
}

/**
 * Serves a method at `/hooks/<module>/<name>`, for senders who have the route's secret: `(mx, request)`. What it
 * returns is the response: a string as plain text, and all else as JSON. Needs the `webhook` permission.
 */
export function webhook<Data = unknown>(
  name: string,
  options?: HandlerOptions & { method?: "GET" | "POST" | "PUT" | "PATCH" | "DELETE"; schema?: Schema<Data> },
): (
  method: (mx: Mx, request: WebhookRequest<NoInfer<Data>, never>) => unknown,
  context: ClassMethodDecoratorContext,
) => void;
export function webhook(...given: unknown[]): unknown {
  return declare("webhook", given, () => {
    const { use, options: all } = withOptions(given[1], { name: given[0] });
    const { schema, ...options } = all;
    return { use, options, schema: checkSchema(schema, "A webhook's schema") };
  });
}

/** Puts middleware around every handler of the module, as a field of its class: `middleware = loader.use(…)`. */
export function use(...middleware: Middleware[]): void {
  if (middleware.every((item) => typeof item === "function")) moduleTraits.middleware.push(...middleware);
  else problem("loader.use takes middleware, such as loader.use(before((ctx) => …))");
}

/** Marks the module's class. */
export function tds(_target: abstract new () => object, context: ClassDecoratorContext): void {
  if (context?.kind !== "class") throw new TypeError("@loader.tds goes on the module's class, with no parentheses");
}
