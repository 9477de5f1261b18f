import { TokenBucket } from "../base/bucket.ts";
import { PlainError } from "../base/errors.ts";
import type { Steps } from "../store/steps.ts";

/** Who is calling. It comes from the instance, never from the message. */
export interface Caller {
  /** The name in lower case, which is the module's identity. */
  readonly key: string;
  readonly name: string;
  readonly builtin: boolean;
  readonly permissions: readonly string[];
  /** The keys of the modules that it may call. */
  readonly requires?: readonly string[];
}

/** What a run is handling. Lifecycle hooks and cron handle nothing. */
export interface Occasion {
  roomId: string;
  sender: string;
  /** The event, or the message whose keyboard was pressed. */
  eventId: string;
  threadId?: string | undefined;
}

const CALL_BURST = 10_000;
const CALLS_PER_SECOND = 100;

/** One run of a handler, with the timers and calls that outlive it. */
export class Run {
  /** Stops a loop that yields at each turn, which the CPU limit cannot see. */
  readonly calls: TokenBucket = new TokenBucket(CALL_BURST, CALLS_PER_SECOND);
  #sends = 0;

  constructor(
    readonly caller: Caller,
    readonly occasion: Occasion | undefined,
    readonly steps: Steps,
    /** Aborts when the module's instance ends. */
    readonly signal: AbortSignal,
  ) {}

  /** Whose share of the send queue the run's messages use. */
  get origin(): string {
    return this.occasion?.sender ?? this.caller.key;
  }

  countSend(limit: number): void {
    if (++this.#sends > limit) throw new PlainError(`A handler may send at most ${limit} times (limits.sendsPerRun).`);
  }

  requireRoom(roomId: string, logRoom: string | undefined): void {
    if (roomId === this.occasion?.roomId || roomId === logRoom || this.caller.permissions.includes("send:any-room"))
      return;
    throw new PlainError(
      `${this.caller.name} may act only in the room that it is handling; add "send:any-room" to Meta.permissions.`,
    );
  }
}
