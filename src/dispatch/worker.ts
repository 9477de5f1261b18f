import type { Config } from "../config/schema.ts";
import type { Dialogs } from "../features/dialogs/dialogs.ts";
import type { Keyboards } from "../features/keyboards/keyboards.ts";
import type { Handover } from "../features/webhooks/handover.ts";
import type { Inbox, InboxWorker } from "../jobs/inbox.ts";
import type { Job } from "../jobs/job.ts";
import type { Task } from "../jobs/tasks.ts";
import type { Reporter } from "../registry/reporter.ts";
import type { Crons } from "./cron.ts";
import type { EventDispatcher } from "./events.ts";
import type { Greeter } from "./greeter.ts";
import type { Invitations } from "./invitations.ts";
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
  handover: Handover;
  inbox: Inbox;
  config: Config;
  keyboards: Keyboards;
  invitations: Invitations;
  greeter: Greeter;
  reporter: Reporter;
}

/** Gives each kind of task to the part that does it. */
export function inboxWorker(parts: WorkerParts): InboxWorker {
  const { events, crons, dialogs, storage, keyboards, reporter } = parts;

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
      case "conceal":
        return parts.handover.conceal(job, task);
      case "recover":
        return parts.recovery.admit(job, task);
      case "join":
        return parts.invitations.join(job, task);
      case "greet":
        return parts.greeter.greet(job, task);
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
