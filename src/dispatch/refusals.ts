import type { Clock } from "../base/clock.ts";
import { isUser } from "../features/access/decision.ts";
import type { RoomSettings } from "../features/access/room-settings.ts";
import type { EventContext } from "../jobs/event-context.ts";
import type { Job } from "../jobs/job.ts";
import type { Verdict } from "../sdk/operations/access.ts";
import type { Runner } from "./runner.ts";

const WINDOW_MS = 10 * 60_000;
const MOST = { ofUser: 3, inRoom: 10, inAll: 30 };

/** Why someone may not do `what`, in words that name no other user. */
export function refusalText(what: string, verdict: Verdict): string {
  return `You may not ${what}: ${becauseOf(verdict)}.`;
}

function becauseOf(verdict: Verdict): string {
  if (verdict.reason === "rule") return "an owner's rule denies it";
  if (verdict.reason !== "default") return "it is for owners only";
  return verdict.grantees.some(isUser) ? "it is for someone else" : `it is for ${verdict.grantees.join(", ")}`;
}

/**
 * Explains refusals in the rooms that have that turned on. Anyone can cause a refusal, so the explanations are
 * rate-limited, to keep them from using up the bot's send budget.
 */
export class Refusals {
  #recent: { sender: string | undefined; roomId: string; at: number }[] = [];

  constructor(
    private readonly roomSettings: RoomSettings,
    private readonly runner: Runner,
    private readonly clock: Clock,
  ) {}

  areExplainedIn(roomId: string): boolean {
    return this.roomSettings.of(roomId).refusals === "explained";
  }

  async explain(job: Job, context: EventContext, text: string): Promise<void> {
    if (this.areExplainedIn(context.roomId) && this.#take(context))
      await this.runner.say(job, "refusal", context, text);
  }

  #take({ sender, roomId }: EventContext): boolean {
    const now = this.clock.now();
    this.#recent = this.#recent.filter(({ at }) => at > now - WINDOW_MS);
    const hasRoom =
      this.#recent.length < MOST.inAll &&
      this.#recent.filter((told) => told.roomId === roomId).length < MOST.inRoom &&
      this.#recent.filter((told) => told.sender === sender).length < MOST.ofUser;
    if (hasRoom) this.#recent.push({ sender, roomId, at: now });
    return hasRoom;
  }
}
