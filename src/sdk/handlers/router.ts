import { call } from "../host.ts";
import type { Mx } from "../mx-types.ts";
import { declarations, type Handler, handlers, here, type Method, moduleTraits, problems } from "../registry.ts";
import type { MessageEvent, Reply } from "../types.ts";
import type { Filter } from "./filter.ts";
import type { HandlerInfo, Middleware } from "./middleware.ts";
import {
  type CommandOptions,
  commandParts,
  type HandlerOptions,
  type Parts,
  plainParts,
  type WatcherOptions,
  watcherParts,
} from "./options.ts";

type Run<Event, Extra> = (mx: Mx, event: Event, extra: Extra) => Reply;

/** Declares handlers as the decorators of the same names do. Each has a name of its own. */
export interface Declaring<Result> {
  command<Args = string>(name: string, options: CommandOptions<Args>, run: Run<MessageEvent, Args>): Result;
  watcher(name: string, pattern: RegExp, run: Run<MessageEvent, RegExpExecArray>, options?: WatcherOptions): Result;
  watcher<Narrow, Match>(
    name: string,
    filter: Filter<Narrow, Match>,
    run: Run<MessageEvent & Narrow, Match>,
    options?: WatcherOptions,
  ): Result;
  on(name: string, eventType: string, run: Run<MessageEvent, never>, options?: HandlerOptions): Result;
}

/** Handlers that are written apart from the module's class, and joined to it with `loader.include`. */
export interface Router extends Declaring<Router> {
  /** Adds middleware for this router's handlers, and those of the routers that it includes. */
  use(...middleware: Middleware[]): Router;
  include(...routers: Router[]): Router;
}

/** Changes the module's handlers while it runs. The changes last until it unloads. */
export interface LiveHandlers extends Declaring<Promise<void>> {
  /** Removes the commands, watchers and event handlers of this name. Resolves to whether there were any. */
  remove(name: string): Promise<boolean>;
  list(): HandlerInfo[];
}

const REMOVABLE = ["command", "watcher", "on"];
const contents = /* @__PURE__ */ new WeakMap<Router, () => Handler[]>();

function declaring<Result>(add: (handler: Handler) => Result): Declaring<Result> {
  const make = (kind: Handler["kind"], method: string, run: unknown, parts: Parts): Result =>
    add({ kind, method, site: here(), target: {}, run: run as Method, ...parts });
  return {
    command: (name, options, run) => make("command", name, run, commandParts(options)),
    watcher: (name: string, filter: unknown, run: unknown, options: unknown) =>
      make("watcher", name, run, watcherParts(filter, options)),
    on: (name, eventType, run, options) => make("on", name, run, plainParts({ ...options, eventType })),
  };
}

/** Makes an empty router. Its methods return it, so that they chain. */
export function router(): Router {
  const items: (Handler | Router)[] = [];
  const middleware: Middleware[] = [];
  let isIncluded = false;
  const extend = <T>(list: T[], more: T[]): Router => {
    if (isIncluded) throw new Error("A router cannot change once it is included; use loader.handlers() for that.");
    list.push(...more);
    return self;
  };
  const self: Router = {
    ...declaring((handler) => extend(items, [handler])),
    use: (...more) => extend(middleware, more),
    include: (...routers) => extend(items, routers),
  };
  contents.set(self, () => {
    if (isIncluded) throw new Error("A router is included twice; include it once.");
    isIncluded = true;
    const own = items.flatMap((item) => ("kind" in item ? item : handlersIn(item)));
    return own.map((handler) => ({ ...handler, use: [...middleware, ...(handler.use ?? [])] }));
  });
  return self;
}

function handlersIn(given: Router): Handler[] {
  const list = contents.get(given);
  if (!list) throw new TypeError("include takes routers, which router() makes");
  return list();
}

/** Joins routers to the module, as a field of its class: `routes = loader.include(admin, games)`. */
export function include(...routers: Router[]): void {
  handlers.push(...routers.flatMap(handlersIn));
}

/**
 * Lets the module change its handlers while it runs, as a field of its class: `live = loader.handlers()`.
 * Its review then says that it can read every message.
 */
export function liveHandlers(): LiveHandlers {
  moduleTraits.isLive = true;
  let last: Promise<unknown> = Promise.resolve();
  const change = (edit: () => Handler[]): Promise<void> => {
    const mistakes = problems.splice(0);
    const done = last.then(async () => {
      if (mistakes[0]) throw new TypeError(mistakes[0].message);
      const next = edit();
      await call("handlers.declare", { declarations: declarations(next) });
      handlers.splice(0, handlers.length, ...next);
    });
    last = done.catch(() => {});
    return done;
  };
  return {
    ...declaring((handler) => change(() => [...handlers, handler])),
    async remove(name) {
      let removed = 0;
      await change(() => {
        const kept = handlers.filter(({ kind, method }) => method !== name || !REMOVABLE.includes(kind));
        removed = handlers.length - kept.length;
        return kept;
      });
      return removed > 0;
    },
    list: () =>
      handlers.filter(({ kind }) => REMOVABLE.includes(kind)).map(({ kind, method }) => ({ kind, name: method })),
  };
}
