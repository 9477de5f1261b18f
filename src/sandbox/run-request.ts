import type { Clock } from "../base/clock.ts";
import type { CallLog } from "../jobs/call-log.ts";
import type { EventContext } from "../jobs/event-context.ts";
import type { Steps } from "../jobs/steps.ts";
import { answerOrigin, overheardOrigin } from "../matrix/queue/origin.ts";
import type { Invocation, Outcome } from "../sdk/protocol.ts";
import type { Fault } from "./wire.ts";

/** One attempt at a handler. */
export interface RunRequest {
  invocation: Invocation;
  context?: EventContext | undefined;
  prefix: string;
  steps: Steps;
  /** Without one, the run's calls share `steps`. */
  log?: CallLog | undefined;
  /** Reads the keyboard's data as it is now. */
  shared?: (() => unknown) | undefined;
  /** After this long nobody waits for the run, though its timers go on. */
  timeoutMs?: number | undefined;
  /** Likewise, but only time counts in which it has no call open: it is then waiting for something that cannot come. */
  stuckAfter?: { ms: number; clock: Clock } | undefined;
}

export type Ending =
  | Outcome
  /** It broke a limit. */
  | { status: "fault"; fault: Fault }
  /** Its instance ended for another reason, so it can run again. */
  | { status: "interrupted" }
  | { status: "overdue" }
  /** It ran again, and did not do what it had done before. `at` is the call where that showed. */
  | { status: "strayed"; at: string };

/** Whose share of the send queue a handler uses. Only one that a user addressed uses that user's. */
export function originOf(kind: Invocation["kind"], sender: string | undefined, module: string): string {
  if (sender && (kind === "command" || kind === "state" || kind === "press")) return answerOrigin(sender, module);
  return sender && (kind === "watch" || kind === "event" || kind === "intercept")
    ? overheardOrigin(sender, module)
    : module;
}
