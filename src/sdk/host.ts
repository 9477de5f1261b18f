import { bridge } from "./bridge.ts";
import { currentRun, type RunContext } from "./context.ts";
import type { ArgsOf, Method, ResultOf } from "./host-calls.ts";
import type { GuestMessage, HostMessage } from "./protocol.ts";

interface Pending {
  resolve: (value: unknown) => void;
  reject: (error: Error) => void;
  /** Made at the call, so that its trace names the author's line. */
  failure: Error;
  run: RunContext;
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
    const run = currentRun();
    run.shared?.beforeCall(method);
    post({
      type: "call",
      run: run.id,
      call: id,
      method,
      args,
      clock: run.clock?.report(),
      settings: run.settings?.report(),
    });
    pending.set(id, { resolve: resolve as Pending["resolve"], reject, failure, run });
  });
}

/** A call that only the run's outcome comes after. Not waiting for its result spares a trip to the host and back. */
export function callLast<M extends Method>(method: M, args: ArgsOf<M>): void {
  const run = currentRun();
  post({ type: "call", run: run.id, method, args, clock: run.clock?.report(), settings: run.settings?.report() });
}

export function settle({
  call,
  value,
  error,
  shared,
  position,
  clock,
}: Extract<HostMessage, { type: "result" }>): void {
  const waiting = pending.get(call);
  if (!waiting) return;
  pending.delete(call);
  if (position !== undefined) waiting.run.clock?.advance(position, clock);
  if (position !== undefined && waiting.run.settings) waiting.run.settings.position = position;
  if (shared !== undefined) waiting.run.shared?.refresh(shared);
  if (error === undefined) waiting.resolve(value);
  else waiting.reject(Object.assign(waiting.failure, { message: error }));
}
