import { PlainError } from "../base/errors.ts";
import type { EventContext } from "../jobs/event-context.ts";
import type { Steps } from "../jobs/steps.ts";

/** The setting that names the module which created a room, and so may act in it. */
export const madeRoomKey = (roomId: string): string => `made ${roomId}`;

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

const MOST_BROADCAST_ROOMS = 1000;

/** What all the calls of one run have done so far. */
export class RunTally {
  sends = 0;
  broadcastRooms = 0;
  hasAnswered = false;
  hasEndedWait = false;
}

/** One run of a handler, as one of its calls sees it. */
export class Run {
  constructor(
    readonly caller: Caller,
    readonly context: EventContext | undefined,
    /** The call's own. */
    readonly steps: Steps,
    private readonly lifetime: { readonly signal: AbortSignal },
    /** Whose share of the send queue its messages use. */
    readonly origin: string = caller.key,
    readonly tally: RunTally = new RunTally(),
  ) {}

  /** Aborts when nobody will want the call's outcome. A signal is dear to make, and most calls never ask for it. */
  get signal(): AbortSignal {
    return this.lifetime.signal;
  }

  countSend(limit: number, count = 1): void {
    this.tally.sends += count;
    if (this.tally.sends > limit)
      throw new PlainError(`A handler may send at most ${limit} times (limits.sendsPerRun).`);
  }

  sendsLeft(limit: number): number {
    return limit - this.tally.sends;
  }

  countBroadcast(rooms: number): void {
    if (this.tally.broadcastRooms + rooms > MOST_BROADCAST_ROOMS)
      throw new PlainError(
        `A handler may broadcast to at most ${MOST_BROADCAST_ROOMS} rooms; leave the rest to a timer.`,
      );
    this.tally.broadcastRooms += rooms;
  }

  /** Notes an answer to the event being handled, and returns whether it is the first. */
  noteAnswer(): boolean {
    const isFirst = !this.tally.hasAnswered;
    this.tally.hasAnswered = true;
    return isFirst;
  }

  requirePermission(permission: string, toDo: string): void {
    if (!this.caller.permissions.includes(permission))
      throw new PlainError(`${this.caller.name} may not ${toDo}; add "${permission}" to Meta.permissions.`);
  }

  requireRoom(roomId: string, logRoom: string | undefined): void {
    if (roomId === this.context?.roomId || roomId === logRoom || this.caller.permissions.includes("send:any-room"))
      return;
    if (this.steps.owner.store.setting(madeRoomKey(roomId)) === this.caller.key) return;
    throw new PlainError(
      `${this.caller.name} may act only in the room that it is handling; add "send:any-room" to Meta.permissions.`,
    );
  }
}
