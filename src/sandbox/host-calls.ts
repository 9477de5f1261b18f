import * as z from "zod";
import { PlainError } from "../base/errors.ts";
import type { Method, ResultOf } from "../sdk/host-calls.ts";
import type { CallGroup } from "./call-queue.ts";
import { check } from "./check.ts";
import type { Run } from "./run.ts";

/** A call's arguments as the module sent them, before they are checked. */
export type RawArgs = Record<string, unknown>;

export interface CallTraits {
  /** It changes nothing, so a handler that runs again may make it at another point, or leave it out. */
  isRead?: boolean | ((args: RawArgs) => boolean);
  /**
   * The arguments that say what it acts on, by which a handler that runs again is matched with its record. The default
   * is all of them. The others are its content, which must then be the same as before, except in a built-in module.
   */
  target?: readonly string[];
  /** Fields of the content, at any depth, that may differ with no harm, such as a token that has been renewed. */
  incidental?: readonly string[];
  /** What it changes is in the host's memory, so a handler that runs again makes it again. */
  isRedone?: boolean;
  /** Restores what the call noted in its `Run`, when a handler that runs again is given the recorded outcome. */
  onReplay?(args: RawArgs, run: Run): void;
  /** Its work or its result can be large and comes later, so only a few calls of its group are served at once. */
  bulky?: CallGroup;
  /** It waits for time to pass or for a user, so it is no work in progress, and it ends with its instance. */
  idle?: boolean;
  /** Only built-in modules may make it. It can change the language of the run that does. */
  admin?: boolean;
  /**
   * The SDK may make it as a run's last act, and ask for no result. Unread results are what slows a module down, so
   * no other call may go without one.
   */
  mayBeLast?: boolean;
}

export interface HostCall extends CallTraits {
  method: Method;
  perform(args: unknown, run: Run): unknown;
}

/** Defines what a module may ask of the host. A `PlainError` is thrown inside the module; any other is a bug of ours. */
export function hostCall<M extends Method, Args>(
  method: M,
  schema: z.ZodType<Args>,
  handle: (args: Args, run: Run) => ResultOf<M> | Promise<ResultOf<M>>,
  traits: CallTraits = {},
): HostCall {
  let compiled: z.ZodType<Args> | undefined;
  return {
    ...traits,
    method,
    perform(args, run) {
      if (traits.admin && !run.caller.builtin) throw new PlainError(`Only built-in modules may call ${method}.`);
      compiled ??= z.compile(schema);
      const parsed = check(compiled, args);
      if (parsed.problem !== undefined) throw new PlainError(`${method}: ${parsed.problem}`);
      return handle(parsed.data, run);
    },
  };
}

/** Puts several calls in one group of bulky calls. */
export function bulkyCalls(bulky: CallGroup, calls: HostCall[]): HostCall[] {
  return calls.map((call) => ({ ...call, bulky }));
}

export class HostCallTable {
  /** How many calls are being worked on, as with a download or a build. */
  working = 0;
  readonly #calls = new Map<string, HostCall>();

  add(...calls: HostCall[]): void {
    for (const call of calls) this.#calls.set(call.method, call);
  }

  traitsOf(method: string): CallTraits {
    return this.#calls.get(method) ?? {};
  }

  async perform(method: string, args: unknown, run: Run): Promise<unknown> {
    const call = this.#calls.get(method);
    if (!call) throw new PlainError("There is no such host call.");
    const weight = call.idle ? 0 : 1;
    this.working += weight;
    try {
      return await call.perform(args, run);
    } finally {
      this.working -= weight;
    }
  }
}
