import { TokenBucket } from "../base/bucket.ts";
import { PlainError } from "../base/errors.ts";
import type { EventContext } from "../jobs/event-context.ts";
import type { Steps } from "../jobs/steps.ts";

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

const CALL_BURST = 10_000;
const CALLS_PER_SECOND = 100;
const MOST_BROADCAST_ROOMS = 1000;

/** One run of a handler, with the timers and calls that outlive it. */
export class Run {
  /** Stops a loop that yields at each turn, which the CPU limit cannot see. */
  readonly calls: TokenBucket = new TokenBucket(CALL_BURST, CALLS_PER_SECOND);
  #sends = 0;
  #broadcastRooms = 0;
  #hasAnswered = false;

  constructor(
    readonly caller: Caller,
    readonly context: EventContext | undefined,
    readonly steps: Steps,
    /** Aborts when the module's instance ends. */
    readonly signal: AbortSignal,
  ) {}

  /** Whose share of the send queue the run's messages use. */
  get origin(): string {
    return this.context?.sender || this.caller.key;
  }

  countSend(limit: number, count = 1): void {
    this.#sends += count;
    if (this.#sends > limit) throw new PlainError(`A handler may send at most ${limit} times (limits.sendsPerRun).`);
  }

  sendsLeft(limit: number): number {
    return limit - this.#sends;
  }

  countBroadcast(rooms: number): void {
    if (this.#broadcastRooms + rooms > MOST_BROADCAST_ROOMS)
      throw new PlainError(
        `A handler may broadcast to at most ${MOST_BROADCAST_ROOMS} rooms; leave the rest to a timer.`,
      );
    this.#broadcastRooms += rooms;
  }

  /** Notes an answer to the event being handled, and returns whether it is the first. */
  noteAnswer(): boolean {
    const isFirst = !this.#hasAnswered;
    this.#hasAnswered = true;
    return isFirst;
  }

  requirePermission(permission: string, toDo: string): void {
    if (!this.caller.permissions.includes(permission))
      throw new PlainError(`${this.caller.name} may not ${toDo}; add "${permission}" to Meta.permissions.`);
  }

  requireRoom(roomId: string, logRoom: string | undefined): void {
    if (roomId === this.context?.roomId || roomId === logRoom || this.caller.permissions.includes("send:any-room"))
      return;
    throw new PlainError(
      `${this.caller.name} may act only in the room that it is handling; add "send:any-room" to Meta.permissions.`,
    );
  }
}
