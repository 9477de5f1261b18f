import * as z from "zod";
import { deferred } from "../../base/async.ts";
import type { Clock } from "../../base/clock.ts";
import { type HostCall, hostCall } from "../../sandbox/host-calls.ts";

/** What `setTimeout` and its kin are made of. */
export function timerCalls(clock: Clock): HostCall[] {
  // By the instance's signal, so that a module can end only its own timers.
  const sleepers = new WeakMap<AbortSignal, Map<number, () => void>>();

  function sleepersOf(signal: AbortSignal): Map<number, () => void> {
    const known = sleepers.get(signal);
    if (known) return known;
    const fresh = new Map<number, () => void>();
    sleepers.set(signal, fresh);
    signal.addEventListener("abort", () => {
      for (const wake of fresh.values()) wake();
    });
    return fresh;
  }

  return [
    hostCall(
      "timers.sleep",
      z.object({ id: z.int(), ms: z.number().min(0) }),
      ({ id, ms }, run) => {
        const own = sleepersOf(run.signal);
        const woken = deferred();
        const wake = (): void => {
          cancel();
          own.delete(id);
          woken.resolve();
        };
        const cancel = clock.after(ms, wake);
        own.get(id)?.();
        own.set(id, wake);
        return run.steps.wait(woken.promise);
      },
      { idle: true },
    ),
    hostCall("timers.cancel", z.object({ id: z.int() }), ({ id }, run) => sleepersOf(run.signal).get(id)?.()),
  ];
}
