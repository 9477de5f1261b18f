import { bridge } from "./bridge.ts";
import { currentRun } from "./context.ts";
import type { ArgsOf, Method, ResultOf } from "./host-calls.ts";
import type { GuestMessage } from "./protocol.ts";

interface Pending {
  resolve: (value: unknown) => void;
  reject: (error: Error) => void;
  /** Made at the call, so that its trace names the author's line. */
  failure: Error;
}

const pending = new Map<number, Pending>();
let lastCall = 0;

export function post(message: GuestMessage): void {
  bridge().post(JSON.stringify(message));
}

/** Asks the host to do something for the current run. */
export function call<M extends Method>(method: M, args: ArgsOf<M>): Promise<ResultOf<M>> {
  const failure = new Error();
  return new Promise((resolve, reject) => {
    const id = ++lastCall;
    post({ type: "call", run: currentRun().id, call: id, method, args });
    pending.set(id, { resolve: resolve as Pending["resolve"], reject, failure });
  });
}

/** A call that only the run's outcome comes after. Not waiting for its result spares a trip to the host and back. */
export function callLast<M extends Method>(method: M, args: ArgsOf<M>): void {
  post({ type: "call", run: currentRun().id, method, args });
}

export function settle(id: number, value: unknown, error: string | undefined): void {
  const waiting = pending.get(id);
  pending.delete(id);
  if (error === undefined) waiting?.resolve(value);
  else waiting?.reject(Object.assign(waiting.failure, { message: error }));
}
