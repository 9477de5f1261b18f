import * as z from "zod";
import { deferred } from "../../base/async.ts";
import type { Clock } from "../../base/clock.ts";
import { type HostCall, hostCall } from "../../sandbox/host-calls.ts";

// A shorter sleep only lets other work go first, so it does not count as waiting for something outside.
const SHORT_SLEEP_MS = 50;
// From this length on, it is worth a commit to save when the sleep began.
const LONG_SLEEP_MS = 1000;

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
      z.object({ id: z.int(), ms: z.number().min(0), from: z.number() }),
      ({ id, ms, from }, run) => {
        const own = sleepersOf(run.signal);
        const woken = deferred();
        const wake = (): void => {
          cancel();
          own.delete(id);
          woken.resolve();
        };
        const cancel = clock.after(Math.min(ms, from + ms - clock.now()), wake);
        own.get(id)?.();
        own.set(id, wake);
        // Saves when the sleep began, which is otherwise only noted.
        if (ms >= LONG_SLEEP_MS) run.steps.saveNotes();
        return run.steps.wait(woken.promise, ms >= SHORT_SLEEP_MS ? "outside" : "other");
      },
      { idle: true, isRead: true, target: ["ms"] },
    ),
    hostCall("timers.cancel", z.object({ id: z.int() }), ({ id }, run) => sleepersOf(run.signal).get(id)?.(), {
      idle: true,
      isRead: true,
      target: [],
    }),
  ];
}
