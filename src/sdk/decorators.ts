import { usageOf } from "./arguments.ts";
import { type State, specOf } from "./dialogs.ts";
import type { Mx } from "./mx.ts";
import { type Handler, handlers, here, type Method, problem } from "./registry.ts";
import { isSchema, type Schema } from "./schema.ts";
import type { MessageEvent, Reply } from "./types.ts";

type Decorator<Args extends unknown[]> = (
  method: (...args: Args) => Reply,
  context: ClassMethodDecoratorContext,
) => void;

function declare(kind: Handler["kind"], options: Handler["options"], extra: Partial<Handler> = {}): Decorator<never> {
  const site = here();
  return (_method, context) => {
    if (context?.kind !== "method" || context.static) {
      problem(`@loader.${kind}() goes on a method that is not static; write "async name(…) { … }"`, site);
      return;
    }
    const method = String(context.name);
    context.addInitializer(function (this: unknown) {
      const run = context.access.get(this) as Method;
      handlers.push({ kind, method, site, options, ...extra, target: this as object, run });
    });
  };
}

// Without its parentheses, a decorator factory is itself called as the decorator.
function requireCall(kind: string, args: unknown[]): void {
  if (typeof args[0] === "function" && typeof args[1] === "object") {
    throw new TypeError(`@loader.${kind} must be called; write @loader.${kind}(…)`);
  }
}

function checkSchema(schema: unknown, name: string): Schema | undefined {
  if (schema === undefined || isSchema(schema)) return schema;
  problem(`${name} must be a zod schema, such as z.object({ name: z.string() })`);
  return undefined;
}

export interface CommandOptions<Args = string> {
  /** One line for `.help`. */
  help: string;
  /** The default is the method's name. */
  name?: string;
  aliases?: readonly string[];
  /** How the arguments are written. The default is made from `args`. */
  usage?: string;
  /** A zod object, filled by position; or any other schema, which is given the whole text. */
  args?: Schema<Args>;
  /** A role, a user id, or a list of them. The default is `"sudo"`. */
  allowedFor?: string | readonly string[];
  tags?: readonly string[];
}

/** Makes a method a command: `(mx, event, args)`. */
export function command<Args = string>(options: CommandOptions<Args>): Decorator<[Mx, MessageEvent, Args]>;
export function command(...given: unknown[]): Decorator<never> {
  requireCall("command", given);
  const { args, ...options } = (typeof given[0] === "object" ? { ...given[0] } : {}) as Partial<CommandOptions>;
  const schema = checkSchema(args, "A command's args");
  return declare("command", { ...options, usage: options.usage ?? (schema && usageOf(schema)) }, { schema });
}

/** Makes a method take the next message of a dialog in this state: `(mx, event, ctx, payload)`. */
export function state<Payload = string>(
  state: State,
  options?: { schema?: Schema<Payload> },
): Decorator<[Mx, MessageEvent, never, Payload]>;
export function state(...given: unknown[]): Decorator<never> {
  requireCall("state", given);
  const schema = checkSchema((given[1] as { schema?: unknown } | undefined)?.schema, "A state's schema");
  return declare("state", { ...specOf(given[0]) }, { schema });
}

/** Makes a method a keyboard callback that survives restarts and upgrades: `(ctx)`. */
export function callback(): Decorator<[never]>;
export function callback(...given: unknown[]): Decorator<never> {
  requireCall("callback", given);
  return declare("callback", {});
}

/** Lets `utils.setTimer` call a method later: `(mx, timer)`. Text that it returns answers where the timer was set. */
export function timer(): Decorator<[Mx, never]>;
export function timer(...given: unknown[]): Decorator<never> {
  requireCall("timer", given);
  return declare("timer", {});
}

/** Offers a method to the modules that name this one in `Meta.requires`. It takes and gives JSON, and has no room. */
export function provide(): (method: (...args: never) => unknown, context: ClassMethodDecoratorContext) => void;
export function provide(...given: unknown[]): Decorator<never> {
  requireCall("provide", given);
  return declare("provide", {});
}

/** Makes a method see the messages that no command or dialog took, and that match: `(mx, event, match)`. */
export function watcher(pattern: RegExp): Decorator<[Mx, MessageEvent, RegExpExecArray]>;
export function watcher<Match>(
  filter: (event: MessageEvent) => Match | Promise<Match>,
): Decorator<[Mx, MessageEvent, Exclude<Match, false | null | undefined>]>;
export function watcher(...given: unknown[]): Decorator<never> {
  requireCall("watcher", given);
  const [filter] = given;
  if (filter instanceof RegExp || typeof filter === "function")
    return declare("watcher", {}, { filter: filter as Method });
  problem("@loader.watcher takes a regular expression or a function, as in @loader.watcher(/hello/i)");
  return () => {};
}

/** Makes a method see every event of a type, such as `"m.room.member"`: `(mx, event)`. */
export function on(eventType: string): Decorator<[Mx, MessageEvent]>;
export function on(...given: unknown[]): Decorator<never> {
  requireCall("on", given);
  return declare("on", { eventType: given[0] });
}

/** Runs a method every so often (`"30m"`), or by a cron expression (`"0 9 * * 1-5"`): `(mx)`. */
export function cron(schedule: string, options?: { timeZone?: string }): Decorator<[Mx]>;
export function cron(...given: unknown[]): Decorator<never> {
  requireCall("cron", given);
  return declare("cron", { ...(given[1] as object | undefined), schedule: given[0] });
}

/** Marks the module's class. */
export function tds(_target: abstract new () => object, context: ClassDecoratorContext): void {
  if (context?.kind !== "class") throw new TypeError("@loader.tds goes on the module's class, with no parentheses");
}
