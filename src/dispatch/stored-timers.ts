import type { Clock } from "../base/clock.ts";
import type { Storage } from "../features/storage/storage.ts";
import type { EventContext } from "../jobs/event-context.ts";
import type { Job } from "../jobs/job.ts";
import type { Task } from "../jobs/tasks.ts";
import { moduleTimerId, type Timers } from "../jobs/timers.ts";
import type { Upgrades } from "../matrix/upgrades.ts";
import type { Registry } from "../registry/registry.ts";
import { type Runner, Stopping } from "./runner.ts";

const RETRY_MS = 60_000;
const MOST_STEPPED_ASIDE = 16;

export interface TimerParts {
  registry: Registry;
  runner: Runner;
  timers: Timers;
  storage: Storage;
  upgrades: Upgrades;
  clock: Clock;
  signal: AbortSignal;
}

/** Runs a module's stored timer. One whose module is not running waits for it. */
export async function fireTimer(job: Job, task: Extract<Task, { kind: "timer" }>, parts: TimerParts): Promise<void> {
  const { registry, runner, timers, storage, clock } = parts;
  const { method, timerId, dueAt, data } = task;
  const context = job.steps("").read("context", () => inCurrentRoom(task, parts.upgrades));
  const place = {
    roomId: context?.roomId ?? "",
    sender: context?.sender ?? "",
    threadId: context?.threadId,
    messageId: context?.eventId,
  };
  const invocation = { kind: "timer", method, timer: { timerId, dueAt, data, ...place } } as const;
  for (let hasBegun = job.isResumed; ; hasBegun = true) {
    await registry.module(task.module)?.settled;
    const module = registry.available(task.module);
    if (job.steps("").isTaken("postpone")) return;
    if (!module && !hasBegun) {
      const id = moduleTimerId(task.module, timerId);
      const postpone = (): void => void (timers.has(id) || timers.set(id, clock.now() + RETRY_MS, task));
      return job.steps("").write("postpone", postpone);
    }
    const running = module && runner.run({ job, module, context, invocation, unasked: true, outlastsDisabling: true });
    if (module && running) stepAside(job, module, running);
    const result = await running;
    if (module && result?.status !== "unavailable") return;
    if (!storage.modules().includes(task.module)) return;
    // What it has done so far is in this job's journal, so the job itself waits for an owner to enable the module.
    await job.steps("").waiting.waitForUser(untilRetry(parts));
  }
}

/** A timer follows an upgrade of its room, unless its work is to edit a workflow's card in the old one. */
function inCurrentRoom(
  { method, data, occasion }: Extract<Task, { kind: "timer" }>,
  upgrades: Upgrades,
): EventContext | undefined {
  const roomId = occasion && upgrades.current(occasion.roomId);
  const isCard = method.startsWith("workflow:") && Object(data).kind === "card";
  return !occasion || !roomId || roomId === occasion.roomId || isCard
    ? occasion
    : { roomId, sender: occasion.sender, eventId: "" };
}

function untilRetry({ clock, signal }: TimerParts): Promise<void> {
  return new Promise((resolve, reject) => {
    const stop = (): void => {
      cancel();
      reject(new Stopping());
    };
    const cancel = clock.after(RETRY_MS, () => {
      signal.removeEventListener("abort", stop);
      resolve();
    });
    if (signal.aborted) stop();
    else signal.addEventListener("abort", stop, { once: true });
  });
}

const steppedAside = new WeakMap<object, number>();

/** A timer that waits for a web service lets the module's next one start, so that one dead server delays no other. */
function stepAside(job: Job, module: object, running: Promise<unknown>): void {
  const count = (change: number): unknown => steppedAside.set(module, (steppedAside.get(module) ?? 0) + change);
  void job.settled.then(async () => {
    if (job.hold.isReleased || (steppedAside.get(module) ?? 0) >= MOST_STEPPED_ASIDE) return;
    count(1);
    await job.saveDeferred();
    job.hold.release();
    await running.catch(() => {});
    count(-1);
  });
}
