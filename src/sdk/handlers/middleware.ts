import { queued } from "../helpers/turns.ts";
import type { Text } from "../html.ts";
import type { EmojiCallbackContext, Mx, Service } from "../mx-types.ts";
import type { Declaration } from "../protocol.ts";
import type { MessageEvent, Reply } from "../types.ts";

/** A handler, as middleware and `list()` see it. */
export interface HandlerInfo {
  kind: Declaration["kind"];
  /** The method's name, or the one that it was added under. */
  name: string;
}

/** What middleware knows of one run of a handler. */
export interface Context {
  readonly mx: Mx;
  readonly handler: HandlerInfo;
  /** For commands, dialog steps, watchers and event handlers. Middleware may replace it, to change `args` or `body`. */
  event: MessageEvent | undefined;
  /** For keyboard callbacks. */
  readonly press: EmojiCallbackContext<unknown, unknown> | undefined;
  /** Undefined when nobody is being answered, as in cron. */
  readonly sender: string | undefined;
  readonly roomId: string | undefined;
  /** Gives a service its value for the rest of this run. */
  provide<T>(service: Service<T>, value: T): void;
}

/** Runs around a handler. `next` resolves to what the handler returned; what the middleware returns is the answer. */
export type Middleware = ((ctx: Context, next: () => Promise<Text | undefined>) => Reply) & {
  /** Higher runs first, and so further out. The default is 0. */
  readonly priority?: number;
};

/** The same middleware, at a priority. */
export function around(middleware: Middleware, { priority = middleware.priority ?? 0 } = {}): Middleware {
  return Object.assign((...args: Parameters<Middleware>) => middleware(...args), { priority });
}

/** Runs before the handler. Returning `false` skips the handler, and returning text answers with that instead. */
export function before(
  check: (ctx: Context) => Reply | boolean | Promise<boolean>,
  options?: { priority?: number },
): Middleware {
  return around(async (ctx, next) => {
    const verdict = await check(ctx);
    return verdict === false ? undefined : verdict === true ? next() : (verdict ?? next());
  }, options);
}

/** Runs after a handler that did not throw. Returning text replaces what the handler returned. */
export function after(
  finish: (ctx: Context, reply: Text | undefined) => Reply,
  options?: { priority?: number },
): Middleware {
  return around(async (ctx, next) => {
    const reply = await next();
    return (await finish(ctx, reply)) ?? reply;
  }, options);
}

/** Runs `last` inside the middleware. Of equal priorities, the earlier in the list is further out. */
export function compose(chain: readonly Middleware[], ctx: Context, last: () => unknown): Promise<unknown> {
  const ordered = [...chain].sort((a, b) => (b.priority ?? 0) - (a.priority ?? 0));
  const step = async (index: number): Promise<unknown> => {
    const middleware = ordered[index];
    return middleware ? middleware(ctx, () => step(index + 1) as Promise<Text | undefined>) : last();
  };
  return step(0);
}

/** Lets the handlers that it covers run only one at a time, in the order in which they came. */
export function oneAtATime(): Middleware {
  const key = Symbol();
  return (_ctx, next) => queued(key, next);
}
