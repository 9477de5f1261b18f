// The options of each kind of handler, and what they become, whether a decorator or a router declares it.
import { usageOf } from "../arguments.ts";
import { type Handler, type Method, problem } from "../registry.ts";
import { isSchema, type Schema } from "../schema.ts";
import type { Middleware } from "./middleware.ts";

export interface HandlerOptions {
  /** Middleware for this handler alone. */
  use?: readonly Middleware[];
}

export interface CommandOptions<Args = string> extends HandlerOptions {
  /** One line for `.help`. */
  help: string;
  /** The default is the method's name. One with a space, such as `"feed add"`, is a subcommand. */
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

export interface WatcherOptions extends HandlerOptions {
  /** Of a group's watchers only the first that matches runs, and lower groups go first. One with no group always runs. */
  group?: number;
}

export type Parts = Pick<Handler, "options" | "use" | "schema" | "filter" | "group">;

export function checkSchema(schema: unknown, name: string): Schema | undefined {
  if (schema === undefined || isSchema(schema)) return schema;
  problem(`${name} must be a zod schema, such as z.object({ name: z.string() })`);
  return undefined;
}

export function plainParts(given: unknown): Parts {
  const { use, ...options } = (typeof given === "object" ? { ...given } : {}) as HandlerOptions;
  if (use === undefined || (Array.isArray(use) && use.every((item) => typeof item === "function")))
    return { options, use };
  problem("use must be a list of middleware, such as use: [rateLimit({ … })]");
  return { options };
}

export function commandParts(given: unknown): Parts {
  const { use, options: all } = plainParts(given);
  const { args, ...options } = all;
  const schema = checkSchema(args, "A command's args");
  return { use, schema, options: { ...options, usage: options.usage ?? (schema && usageOf(schema)) } };
}

export function watcherParts(filter: unknown, given: unknown): Parts {
  const { use, options } = plainParts(given);
  if (!(filter instanceof RegExp) && typeof filter !== "function") {
    problem("@loader.watcher takes a regular expression, a filter or a function, as in @loader.watcher(/hello/i)");
  }
  return { use, options: {}, filter: filter as RegExp | Method, group: options.group as number | undefined };
}
