import type { Clock } from "../base/clock.ts";
import type { Job } from "../jobs/job.ts";
import type { Task } from "../jobs/tasks.ts";
import { moduleTimerId, type Timers } from "../jobs/timers.ts";
import type { Registry } from "../registry/registry.ts";
import type { Runner } from "./runner.ts";

const RETRY_MS = 60_000;

export interface TimerParts {
  registry: Registry;
  runner: Runner;
  timers: Timers;
  clock: Clock;
}

/** Runs a module's stored timer. One whose module is not running waits for it. */
export async function fireTimer(
  job: Job,
  task: Extract<Task, { kind: "timer" }>,
  { registry, runner, timers, clock }: TimerParts,
): Promise<void> {
  const { method, timerId, dueAt, data, occasion: context } = task;
  await registry.module(task.module)?.settled;
  const module = registry.available(task.module);
  if (!module) {
    const id = moduleTimerId(task.module, timerId);
    return job.steps("").write("postpone", () => void (timers.has(id) || timers.set(id, clock.now() + RETRY_MS, task)));
  }
  const place = {
    roomId: context?.roomId ?? "",
    sender: context?.sender ?? "",
    threadId: context?.threadId,
    messageId: context?.eventId,
  };
  await runner.run({
    job,
    module,
    context,
    invocation: { kind: "timer", method, timer: { timerId, dueAt, data, ...place } },
    unasked: true,
  });
}
