import * as z from "zod";
import type { Clock } from "../../base/clock.ts";
import { durationSchema } from "../../base/duration.ts";
import { PlainError } from "../../base/errors.ts";
import type { Quota } from "../../db/quota.ts";
import { moduleTimerId, type Timers } from "../../jobs/timers.ts";
import { type HostCall, hostCall } from "../../sandbox/host-calls.ts";

// A timer that sets itself again is a loop which no other limit sees.
const SOONEST_MS = 1000;
const MOST_LISTED = 1000;

const id = z.string().min(1).max(600);
const request = z
  .object({
    method: z.string().max(255),
    id: id.optional(),
    data: z.unknown().optional(),
    at: z.int().optional(),
    after: durationSchema.optional(),
  })
  .refine(({ at, after }) => (at === undefined) !== (after === undefined), 'needs either "after" or "at"');

/** `utils.setTimer` and its kin. A timer keeps the room of the run that set it. */
export function storedTimerCalls({ timers, quota, clock }: { timers: Timers; quota: Quota; clock: Clock }): HostCall[] {
  return [
    hostCall(
      "timers.store",
      request,
      ({ method, id, data, at, after = 0 }, { caller: { key: module }, context, steps }) =>
        steps.write("setTimer", (stepId) => {
          const timerId = id ?? stepId;
          const dueAt = Math.min(
            Math.max(at ?? clock.now() + after, clock.now() + SOONEST_MS),
            Number.MAX_SAFE_INTEGER,
          );
          quota.encode(data ?? null);
          if (timers.isBehindBy(module, quota.limits.storage))
            throw new PlainError("The module's timers fall due faster than it handles them; try again later.");
          quota.charge(module, () =>
            timers.set(moduleTimerId(module, timerId), dueAt, {
              kind: "timer",
              module,
              method,
              timerId,
              dueAt,
              data,
              occasion: context,
            }),
          );
          return timerId;
        }),
      { target: ["method", "id"] },
    ),
    hostCall("timers.drop", z.object({ id }), ({ id }, { caller, steps }) =>
      steps.write("cancelTimer", () => timers.cancel(moduleTimerId(caller.key, id))),
    ),
    hostCall(
      "timers.list",
      z.object({ prefix: z.string().max(600) }),
      ({ prefix }, { caller, steps }) =>
        steps.read("listTimers", () =>
          timers
            .startingWith(moduleTimerId(caller.key, prefix), MOST_LISTED)
            .flatMap((task) => (task.kind === "timer" ? { id: task.timerId, dueAt: task.dueAt, data: task.data } : [])),
        ),
      { isRead: true },
    ),
  ];
}
