import type { Clock } from "../base/clock.ts";
import { isUser } from "../features/access/decision.ts";
import type { RoomSettings } from "../features/access/room-settings.ts";
import type { Phrases } from "../features/languages/phrasebook.ts";
import type { EventContext } from "../jobs/event-context.ts";
import type { Job } from "../jobs/job.ts";
import type { Text } from "../sdk/html.ts";
import type { Verdict } from "../sdk/operations/access.ts";
import { Allowance } from "./allowance.ts";
import type { Runner } from "./runner.ts";

const MOST = { ofUser: 3, inRoom: 10, inAll: 30 };

/** Why someone is refused, in words that name no other user. */
export function reasonFor(verdict: Verdict, phrases: Phrases): string {
  if (verdict.reason === "rule") return phrases.text("deniedByRule");
  if (verdict.reason !== "default") return phrases.text("forOwners");
  if (verdict.grantees.some(isUser)) return phrases.text("forSomeoneElse");
  return phrases.text("forRoles", { roles: verdict.grantees.join(", ") });
}

/** Explains refusals in the rooms that have that turned on. Anyone can cause one, so the explanations are bounded. */
export class Refusals {
  readonly #allowance: Allowance;

  constructor(
    private readonly roomSettings: RoomSettings,
    private readonly runner: Runner,
    clock: Clock,
  ) {
    this.#allowance = new Allowance(clock, MOST);
  }

  areExplainedIn(roomId: string): boolean {
    return this.roomSettings.of(roomId).refusals === "explained";
  }

  async explain(job: Job, context: EventContext, text: Text): Promise<void> {
    if (this.areExplainedIn(context.roomId) && this.#allowance.take(context))
      await this.runner.say(job, "refusal", context, text);
  }
}
