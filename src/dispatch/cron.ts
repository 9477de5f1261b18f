import type { Clock } from "../base/clock.ts";
import type { Job } from "../jobs/job.ts";
import type { Task } from "../jobs/tasks.ts";
import type { Timers } from "../jobs/timers.ts";
import type { LoadedModule } from "../registry/loaded-module.ts";
import type { CronJob } from "../registry/manifest.ts";
import type { Registry } from "../registry/registry.ts";
import { isInterval, nextTime } from "../registry/schedule.ts";
import type { Runner } from "./runner.ts";

const timerId = (module: LoadedModule, cron: CronJob): string => `cron ${module.key} ${cron.id}`;

/** `@loader.cron`, on stored timers, so that a restart neither resets an interval nor repeats a run. */
export class Crons {
  constructor(
    private readonly registry: Registry,
    private readonly timers: Timers,
    private readonly runner: Runner,
    private readonly clock: Clock,
    private readonly oldestMs: number,
  ) {}

  /** Sets the timers that a module does not have yet, in the current transaction. */
  schedule(module: LoadedModule): void {
    for (const cron of module.manifest.crons) if (!this.timers.has(timerId(module, cron))) this.#setNext(module, cron);
  }

  async fire(job: Job, { module: key, cronId, dueAt }: Extract<Task, { kind: "cron" }>): Promise<void> {
    const module = this.registry.module(key);
    const cron = module?.manifest.crons.find(({ id }) => id === cronId);
    if (!module?.isAvailable || !cron) return;
    // "Every hour" is still due after downtime; "at nine" is not, in the evening.
    if (isInterval(cron) || this.clock.now() - dueAt <= this.oldestMs) {
      await this.runner.run({ job, module, invocation: { kind: "cron", method: cron.method } });
    }
    // Set only now, so that a slow run never overlaps the next.
    await job.steps("").write("next", () => this.#setNext(module, cron, dueAt));
  }

  #setNext(module: LoadedModule, cron: CronJob, last?: number): void {
    const dueAt = nextTime(cron, this.clock.now(), last);
    if (dueAt !== undefined)
      this.timers.set(timerId(module, cron), dueAt, { kind: "cron", module: module.key, cronId: cron.id, dueAt });
  }
}
