import type { Middleware } from "./handlers/middleware.ts";
import type { Declaration, RawManifest } from "./protocol.ts";
import type { Schema } from "./schema.ts";

export type Method = (...args: unknown[]) => unknown;

/** A decorated method of the module's one instance. */
export interface Handler extends Declaration {
  target: object;
  run: Method;
  schema?: Schema | undefined;
  filter?: RegExp | Method | undefined;
  group?: number | undefined;
  use?: readonly Middleware[] | undefined;
}

export const handlers: Handler[] = [];
export const moduleTraits: { middleware: Middleware[]; isLive: boolean } = { middleware: [], isLive: false };
export const problems: RawManifest["problems"] = [];

/** A stack trace that the host turns into the author's file and line. */
export function here(): string {
  return new Error().stack ?? "";
}

/** Notes a broken rule of the contract. They are all reported together, and the module does not load. */
export function problem(message: string, site: string = here()): void {
  problems.push({ message, site });
}

export function handlersOf(kind: Handler["kind"]): Handler[] {
  return handlers.filter((handler) => handler.kind === kind);
}

export function handlerNamed(kind: Handler["kind"], method: string): Handler | undefined {
  return handlers.find((handler) => handler.kind === kind && handler.method === method);
}

/**
 * Declares a handler without a decorator, for the parts of the SDK that are built from keyboards, dialogs and timers.
 * Stored keyboards and timers refer to it by `method`, so that must stay the same across restarts and upgrades.
 */
export function register<Run extends (...args: never) => unknown>(
  kind: Handler["kind"],
  method: string,
  run: Run,
  options: Handler["options"] = {},
): Run {
  if (handlerNamed(kind, method)) problem(`"${method}" is declared twice; rename one`);
  else handlers.push({ kind, method, site: here(), options, target: {}, run: run as unknown as Method });
  return run;
}

/** The name of the handler that a function is. `this.method.bind(this)` counts too, unless it also fixes an argument. */
export function nameOf(kind: Handler["kind"], given: (...args: never) => unknown): string | undefined {
  const isSame = ({ run }: Handler): boolean =>
    run === given || (given.name === `bound ${run.name}` && given.length === run.length);
  return handlersOf(kind).find(isSame)?.method;
}

/** What the host is told of handlers. */
export function declarations(list: readonly Handler[]): Declaration[] {
  return list.map(({ kind, method, site, options }) => ({ kind, method, site, options }));
}
