import type { Phrasebook } from "../features/languages/phrasebook.ts";
import { contextOf } from "../jobs/event-context.ts";
import type { Inbox } from "../jobs/inbox.ts";
import type { Outbox } from "../matrix/queue/outbox.ts";
import type { Sender } from "../matrix/queue/sender.ts";
import type { Arrival } from "./arrival.ts";
import type { Runner } from "./runner.ts";

export interface FloodParts {
  inbox: Inbox;
  outbox: Outbox;
  sender: Sender;
  runner: Runner;
  phrasebook: Phrasebook;
  /** How many of one module's answers may be queued for one user. */
  share: number;
}

/**
 * Bounds the send queue: a user whose share is full waits, and is refused when the wait would be minutes. Each module
 * has its own share of each user, so that no module can keep a user from the others, or an owner from disabling it.
 */
export class FloodGate {
  /** The users who have been told of their current flood, each with the share that they filled. */
  readonly #told = new Map<string, string>();

  constructor(private readonly parts: FloodParts) {}

  /** Whether a module may have the event. What was sent while the bot was away is no flood, so it only ever waits. */
  async admit({ job, event, catchUp }: Arrival, module: string, origin: string): Promise<boolean> {
    const { inbox, outbox, sender, runner, phrasebook, share } = this.parts;
    const userId = event.sender;
    if (job.isResumed) return true;
    for (;;) {
      const queued = outbox.backlog.answersFor(origin);
      if (!catchUp && sender.pace.isSlow && queued + inbox.backlog(job.lane, job) >= share) {
        if (this.#told.has(userId)) return false;
        this.#told.set(userId, origin);
        await runner.say(job, "flood", contextOf(event), phrasebook.for(event).text("flood"));
        return false;
      }
      const filled = this.#told.get(userId);
      if (filled !== undefined && outbox.backlog.answersFor(filled) === 0 && inbox.backlog(job.lane, job) === 0)
        this.#told.delete(userId);
      if (queued < share) return true;
      await job.steps("", module).wait(sender.progress(), "queue");
    }
  }
}
