import type { Config } from "../config/schema.ts";
import type { Access } from "../features/access/access.ts";
import type { Values } from "../features/storage/values.ts";
import { occasionOf } from "../jobs/event-context.ts";
import type { Job } from "../jobs/job.ts";
import { slowDown } from "../sdk/data/time-left.ts";
import type { EventData } from "../sdk/protocol.ts";
import type { Runner } from "./runner.ts";

export const COMMAND_COUNTERS = "/commands";

export interface CommandLimitParts {
  config: Config;
  access: Access;
  data: Values;
  runner: Runner;
}

/** Counts a command against the config's `rateLimit`, and says whether it may run. */
export async function admitCommand(job: Job, event: EventData, parts: CommandLimitParts): Promise<boolean> {
  const { count, per, by } = parts.config.rateLimit;
  if (count === undefined || parts.access.isOwner(event.sender)) return true;
  const counter = by === "user" ? event.sender : event.roomId;
  const act = { steps: job.steps(""), name: "rate" };
  const { leftMs, isFirst } = await parts.data.take(COMMAND_COUNTERS, counter, { count, per }, act);
  if (isFirst) await parts.runner.say(job, "rate", occasionOf(event), slowDown(leftMs));
  return leftMs === 0;
}
