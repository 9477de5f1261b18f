import * as z from "zod";
import { PlainError } from "../base/errors.ts";
import type { Method, ResultOf } from "../sdk/protocol.ts";
import { check } from "./check.ts";
import type { Run } from "./run.ts";

export interface HostCall {
  method: Method;
  perform(args: unknown, run: Run): unknown;
}

/** Defines what a module may ask of the host. A `PlainError` is thrown inside the module; any other is a bug of ours. */
export function hostCall<M extends Method, Args>(
  method: M,
  schema: z.ZodType<Args>,
  handle: (args: Args, run: Run) => ResultOf<M> | Promise<ResultOf<M>>,
): HostCall {
  let compiled: z.ZodType<Args> | undefined;
  return {
    method,
    perform(args, run) {
      if (method.startsWith("admin.") && !run.caller.builtin)
        throw new PlainError(`Only built-in modules may call ${method}.`);
      compiled ??= z.compile(schema);
      const parsed = check(compiled, args);
      if (parsed.problem !== undefined) throw new PlainError(`${method}: ${parsed.problem}`);
      return handle(parsed.data, run);
    },
  };
}

// These wait for time to pass or for a user, and not for work.
const IDLE = ["timers.sleep", "waits.result"];

export class HostCallTable {
  /** How many calls are being worked on, as with a download or a build. */
  working = 0;
  readonly #calls = new Map<string, HostCall>();

  add(...calls: HostCall[]): void {
    for (const call of calls) this.#calls.set(call.method, call);
  }

  async perform(method: string, args: unknown, run: Run): Promise<unknown> {
    const call = this.#calls.get(method);
    if (!call) throw new PlainError("There is no such host call.");
    const weight = IDLE.includes(method) ? 0 : 1;
    this.working += weight;
    try {
      return await call.perform(args, run);
    } finally {
      this.working -= weight;
    }
  }
}
