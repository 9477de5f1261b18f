import { contextOf } from "../jobs/event-context.ts";
import type { Inbox } from "../jobs/inbox.ts";
import type { Outbox } from "../matrix/queue/outbox.ts";
import type { Sender } from "../matrix/queue/sender.ts";
import type { Arrival } from "./arrival.ts";
import type { Runner } from "./runner.ts";

const NOTICE =
  "You are sending faster than the homeserver lets me answer, so I am skipping some of your messages until I catch up.";

export interface FloodParts {
  inbox: Inbox;
  outbox: Outbox;
  sender: Sender;
  runner: Runner;
  /** How many answers may be queued for one user. */
  share: number;
}

/** Bounds the send queue: a user whose share is full waits, and is refused when the wait would be minutes. */
export class FloodGate {
  /** The users who have been told of their current flood. */
  readonly #told = new Set<string>();

  constructor(private readonly parts: FloodParts) {}

  /** Whether the event may be handled. What was sent while the bot was away is no flood, so it only ever waits. */
  async admit({ job, event, catchUp }: Arrival): Promise<boolean> {
    const { inbox, outbox, sender, runner, share } = this.parts;
    const userId = event.sender;
    for (;;) {
      const queued = outbox.backlog.answersFor(userId);
      if (!catchUp && sender.pace.isSlow && queued + inbox.backlog(job.lane) > share) {
        if (this.#told.has(userId)) return false;
        this.#told.add(userId);
        await runner.say(job, "flood", contextOf(event), NOTICE);
        return false;
      }
      if (queued === 0 && this.#told.has(userId) && inbox.backlog(job.lane) <= 1) this.#told.delete(userId);
      if (queued < share) return true;
      await job.holdLane(sender.progress());
    }
  }
}
