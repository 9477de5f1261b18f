import { currentRun } from "../context.ts";
import type { Context, Middleware } from "../handlers/middleware.ts";
import { call } from "../host.ts";
import type { Text } from "../html.ts";
import { slowDown, timeLeft } from "./time-left.ts";

export interface RateLimitOptions {
  /** How many runs one window allows. */
  count: number;
  /** The window, which starts with its first run: seconds, or a duration such as `"1m"`. */
  per: number | string;
  /** Whether runs are counted for each user or for each room. The default is `"user"`. */
  by?: "user" | "room";
  /** What the window's first refusal says. `left.text` reads like "40 seconds". */
  message?: Text | ((left: { ms: number; text: string }, ctx: Context) => Text);
}

let made = 0;

/**
 * Middleware that skips a handler after `count` runs in a window, and tells the user once how long to wait. Handlers
 * under the same limit share its count. Watchers and event handlers are the exception: each has its own count, and is
 * skipped silently unless `message` is given.
 */
export function rateLimit({ count, per, by = "user", message }: RateLimitOptions): Middleware {
  if (!Number.isInteger(count) || count < 1 || !per || (by !== "user" && by !== "room"))
    throw new TypeError('rateLimit takes options such as { count: 3, per: "1m", by: "user" }; by may also be "room"');
  // The id is stable across restarts, because a module creates its limits in the same order at every start.
  const id = `${++made} ${count}/${per}`;
  return async (ctx, next) => {
    const subject = by === "user" ? ctx.sender : ctx.roomId;
    if (subject === undefined) return next();
    const { kind, name } = ctx.handler;
    const isUnasked = kind === "watcher" || kind === "on" || kind === "intercept";
    const counter = `${id} ${isUnasked ? name : ""} ${subject}`;
    const { leftMs, isFirst } = await call("rate.take", { counter, count, per });
    if (leftMs === 0) return next();
    if (!isFirst) return undefined;
    if (typeof message === "function") return message({ ms: leftMs, text: timeLeft(leftMs) }, ctx);
    return message ?? (isUnasked ? undefined : slowDown(leftMs, currentRun().locale.language));
  };
}
