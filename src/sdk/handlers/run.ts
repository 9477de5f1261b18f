import { type Answerable, isReply, send, sendLast } from "../answer.ts";
import { currentRun } from "../context.ts";
import { UsageError } from "../errors.ts";
import { log } from "../log.ts";
import { andThen, type Maybe } from "../maybe.ts";
import { mx } from "../mx.ts";
import { type Handler, moduleTraits } from "../registry.ts";
import type { MessageEvent } from "../types.ts";
import { warnOnce } from "../warnings.ts";
import { type Context, compose } from "./middleware.ts";
import { provide } from "./services.ts";

export interface Occurrence {
  event?: MessageEvent;
  press?: Context["press"];
  /** What returned text answers. The default is the event or the press, and with neither it goes to the log room. */
  source?: Answerable | undefined;
  /** The handler's arguments, made once the middleware has had its say. */
  args(ctx: Context): Maybe<unknown[]>;
}

type Runnable = Omit<Handler, "site" | "options">;

/** Runs a handler inside the module's middleware and its own, and gives what comes back. */
export function callHandler(
  handler: Runnable | undefined,
  { event, press, source = event ?? press, args }: Occurrence,
): Maybe<unknown> {
  if (!handler) throw new Error("The handler is no longer part of the module");
  const { kind, method: name, run, target, use } = handler;
  const ctx: Context = {
    mx,
    handler: { kind, name },
    event,
    press,
    sender: source?.sender || undefined,
    roomId: source?.roomId,
    provide,
  };
  const chain = use ? moduleTraits.middleware.concat(use) : moduleTraits.middleware;
  const last = (): unknown => andThen(args(ctx), (given) => run.apply(target, given));
  return chain.length === 0 ? last() : compose(chain, ctx, last);
}

/** Calls a handler, and answers with what comes back. `isLast`: the run does nothing more that could depend on that. */
export function runHandler(handler: Runnable | undefined, occurrence: Occurrence, isLast = true): Maybe<void> {
  const { event, press, source = event ?? press } = occurrence;
  return andThen(callHandler(handler, occurrence), (reply): Maybe<void> => {
    if (!isReply(reply)) return handler && warnIfUnsent(handler, reply);
    const where = source ? { event: source } : { roomId: mx.logRoom };
    return isLast ? sendLast(reply, where) : send(reply, where, false).then(() => {});
  });
}

function warnIfUnsent({ kind, method }: Runnable, reply: unknown): void {
  if (reply === undefined || reply === null || typeof reply === "string") return;
  const isNumber = typeof reply === "number" || typeof reply === "bigint";
  // Other handlers are often arrow functions, which return whatever their last call gave.
  if (!isNumber && kind !== "command" && kind !== "state") return;
  const [what, remedy] = Array.isArray(reply)
    ? ["a list", "html.join(list)"]
    : typeof reply === "object"
      ? ["an object", "text made from it"]
      : [`a ${typeof reply}`, "String(value)"];
  warnOnce(`The ${kind} handler ${method} returned ${what}, which is not sent. To answer with it, return ${remedy}.`);
}

/** Offers an event to watchers or event handlers, group by group. One's failure does not keep it from the others. */
export async function runEach(listeners: Handler[], event: MessageEvent): Promise<void> {
  const run = currentRun();
  const served = new Set<number | undefined>();
  for (const handler of [...listeners].sort((a, b) => (a.group ?? 0) - (b.group ?? 0))) {
    if (handler.group !== undefined && served.has(handler.group)) continue;
    run.propagation = undefined;
    run.services.clear();
    let match: unknown;
    try {
      match = await matchOf(handler, event);
      if (match) await runHandler(handler, { event, args: (ctx) => [mx, ctx.event, match] }, false);
    } catch (error) {
      if (error instanceof UsageError) await send(error.message, { event }, false);
      else if (error instanceof Error && error.name === "InternalError") throw error;
      else log.error(`${handler.method} failed:`, error);
    }
    if (run.propagation === "stop") return;
    if (match && run.propagation !== "continue") served.add(handler.group);
  }
}

/** Asks interceptors in turn whether to keep a message from other modules. */
export async function isKeptBy(interceptors: Handler[], event: MessageEvent): Promise<boolean> {
  for (const handler of interceptors)
    if ((await callHandler(handler, { event, args: (ctx) => [mx, ctx.event] })) === true) return true;
  return false;
}

function matchOf({ filter }: Handler, event: MessageEvent): unknown {
  if (!filter) return true;
  if (event.edited && !(filter as { takesEdits?: boolean }).takesEdits) return false;
  if (!(filter instanceof RegExp)) return filter(event);
  filter.lastIndex = 0;
  return filter.exec(event.body);
}
