import type { Inbox } from "../jobs/inbox.ts";
import type { Job } from "../jobs/job.ts";
import type { Outbox } from "../matrix/queue/outbox.ts";
import type { Sender } from "../matrix/queue/sender.ts";

export type Admission = "admit" | "refuse" | "refuseAndTell";

/** Bounds the send queue: a user whose share is full waits, and is refused when the wait would be minutes. */
export class FloodGate {
  readonly #told = new Set<string>();

  constructor(
    private readonly inbox: Inbox,
    private readonly outbox: Outbox,
    private readonly sender: Sender,
    private readonly share: number,
  ) {}

  /** What was sent while the bot was away is no flood, so it only ever waits. */
  async admit(job: Job, userId: string, catchUp: boolean): Promise<Admission> {
    for (;;) {
      const queued = this.outbox.backlog.answersFor(userId);
      if (!catchUp && this.sender.pace.isSlow && queued + this.inbox.backlog(job.lane) > this.share) {
        if (this.#told.has(userId)) return "refuse";
        this.#told.add(userId);
        return "refuseAndTell";
      }
      if (queued === 0 && this.#told.has(userId) && this.inbox.backlog(job.lane) <= 1) this.#told.delete(userId);
      if (queued < this.share) return "admit";
      await job.holdLane(this.sender.progress());
    }
  }
}
