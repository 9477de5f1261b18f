import { PlainError } from "../base/errors.ts";
import type { Config } from "../config/schema.ts";
import type { Dialogs } from "../features/dialogs/dialogs.ts";
import type { Keyboards } from "../features/keyboards/keyboards.ts";
import type { Inbox, InboxWorker } from "../jobs/inbox.ts";
import type { Job } from "../jobs/job.ts";
import type { Task } from "../jobs/tasks.ts";
import type { Homeserver } from "../matrix/homeserver.ts";
import { withRetries } from "../matrix/retry.ts";
import type { Reporter } from "../registry/reporter.ts";
import type { Crons } from "./cron.ts";
import type { EventDispatcher } from "./events.ts";
import type { ModuleEvents } from "./module-events.ts";
import type { Recovery } from "./recovery.ts";
import { fireTimer, type TimerParts } from "./stored-timers.ts";
import type { Webhooks } from "./webhooks.ts";

export interface WorkerParts extends TimerParts {
  events: EventDispatcher;
  crons: Crons;
  recovery: Recovery;
  dialogs: Dialogs;
  moduleEvents: ModuleEvents;
  webhooks: Webhooks;
  inbox: Inbox;
  config: Config;
  keyboards: Keyboards;
  homeserver: Homeserver;
  reporter: Reporter;
}

/** Gives each kind of task to the part that does it. */
export function inboxWorker(parts: WorkerParts): InboxWorker {
  const { events, crons, dialogs, storage, keyboards, homeserver, reporter, signal } = parts;

  async function join(job: Job, roomId: string, via: string[]): Promise<void> {
    try {
      await job.wait(withRetries(() => homeserver.join(roomId, via), signal));
    } catch (error) {
      if (!(error instanceof PlainError)) throw error;
      reporter.report("warn", "Keymoji", `The room ${roomId} could not be joined: ${error.message}`);
    }
  }

  function perform(job: Job): Promise<unknown> {
    const { task } = job;
    switch (task.kind) {
      case "event":
        return events.dispatch(job, task);
      case "cron":
        return crons.fire(job, task);
      case "timer":
        return fireTimer(job, task, parts);
      case "moduleEvent":
        return parts.moduleEvents.deliver(job, task);
      case "webhook":
        return parts.webhooks.deliver(job, task);
      case "recover":
        return parts.recovery.admit(job, task);
      case "join":
        return join(job, task.roomId, task.via);
      case "leave":
        return storage.wait(job.steps(""), dialogs.forget(storage.modules(), task.roomId));
      case "expireKeyboard":
        return job.steps("").write("expire", () => keyboards.expire(task.keyboardId));
      case "install":
        return Promise.resolve();
    }
  }

  return {
    // Recovery runs no handler, and waits for those that do.
    handle: (job) =>
      parts.config.oneAtATime && job.task.kind !== "recover"
        ? parts.inbox.oneAtATime(job, () => perform(job))
        : perform(job),
    reportSetAside(id: string, task: Task): void {
      if (task.kind === "webhook") parts.webhooks.abandon(id);
      if (task.kind === "recover") parts.recovery.review();
      const where = task.kind === "event" ? ` from ${task.event.sender} in ${task.event.roomId}` : "";
      reporter.report(
        "error",
        "Keymoji",
        `The bot crashed three times while handling ${id}${where}, so it has been set aside.`,
      );
    },
  };
}
