import type { Job } from "../jobs/job.ts";
import type { Steps } from "../jobs/steps.ts";
import type { Press, Task } from "../jobs/tasks.ts";
import { toEventData } from "../matrix/content/incoming.ts";
import type { RoomEvent } from "../matrix/homeserver.ts";
import type { EventData } from "../sdk/protocol.ts";

/** An event from the inbox, on its way through the stages of `EventDispatcher`. */
export interface Arrival {
  job: Job;
  /** The steps in which the stages record what they decide, so that a second attempt decides the same. */
  steps: Steps;
  /** As the homeserver gave it, with its age as of now. */
  raw: RoomEvent;
  /** As a module will see it. */
  event: EventData;
  press: Press | undefined;
  /** By the bot's clock. */
  sentAt: number;
  /** Whether it was sent while the bot was away. */
  catchUp: boolean;
  /** It is too old for commands and watchers. A press, or an answer that was given in time, counts all the same. */
  isStale: boolean;
  /** The one community module that gets it, having intercepted it. */
  keptBy?: string;
}

export function arrivalOf(job: Job, task: Extract<Task, { kind: "event" }>, now: number): Arrival {
  const { press, catchUp, isStale = false, sentAt = now - task.event.ageMs } = task;
  const raw = { ...task.event, ageMs: now - sentAt };
  return { job, steps: job.steps(""), raw, event: toEventData(raw), press, sentAt, catchUp, isStale };
}
