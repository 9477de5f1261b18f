import { call } from "./host.ts";
import type { Mx } from "./mx-types.ts";
import type { Timer, TimerInfo } from "./protocol.ts";
import { nameOf } from "./registry.ts";
import type { Reply } from "./types.ts";

export type TimerOptions<Data> = ({ after: number | string } | { at: number | Date }) & {
  /** Setting an id again moves that timer. The default is a new one. */
  id?: string;
  /** JSON for the method. */
  data?: Data;
};

/** Has a `@loader.timer()` method called once, `after` a duration or `at` a time, also after downtime. Resolves to its id. */
export function setTimer<Data = undefined>(
  method: (mx: Mx, timer: Timer<Data>) => Reply,
  options: TimerOptions<Data>,
): Promise<string> {
  const name = nameOf("timer", method);
  if (name === undefined) throw new TypeError("A stored timer calls a method that is marked @loader.timer()");
  const when = "at" in options ? { at: Number(options.at) } : { after: options.after };
  return call("timers.store", { method: name, id: options.id, data: options.data, ...when });
}

/** Resolves to whether the timer was still waiting. */
export function cancelTimer(id: string): Promise<boolean> {
  return call("timers.drop", { id });
}

/** The module's waiting timers whose ids start with `prefix`, soonest first; at most 1,000. */
export function listTimers<Data = unknown>(prefix = ""): Promise<(TimerInfo & { data: Data })[]> {
  return call("timers.list", { prefix }) as Promise<(TimerInfo & { data: Data })[]>;
}
