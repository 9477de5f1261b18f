import { setTimeout as sleep } from "node:timers/promises";
import type { Clock } from "../../base/clock.ts";
import type { Store } from "../../db/store.ts";
import type { Upgrades } from "../../matrix/upgrades.ts";
import type { Run } from "../../sandbox/run.ts";

// A successor is joined within seconds, unless it waits for an invitation that may never come.
const LONGEST_WAIT_MS = 5 * 60_000;
const POLL_MS = 500;

/** The setting that marks a room as a direct chat that `utils.sendDirect` has given to a module. */
export const directRoomKey = (roomId: string, module: string): string => `direct ${roomId} ${module}`;

/** Lets modules go on using the id of a room that has since been upgraded. */
export class UpgradedRooms {
  constructor(
    private readonly upgrades: Upgrades,
    private readonly clock: Clock,
    private readonly store: Store,
  ) {}

  current(roomId: string): string {
    return this.upgrades.current(roomId);
  }

  predecessorOf(roomId: string): string | undefined {
    return this.upgrades.predecessorOf(roomId);
  }

  keyOf(roomId: string): string {
    return this.upgrades.keyOf(roomId);
  }

  /** As `Run.requireRoom`, with a room and those that it has replaced counting as one. Direct chats count too. */
  requireRoom(roomId: string, run: Run, logRoom: string | undefined): void {
    const isSame = (other: string | undefined): boolean =>
      other !== undefined && (other === roomId || this.current(other) === this.current(roomId));
    const isOwnDirectChat = (): boolean =>
      run.caller.permissions.includes("send:direct") &&
      this.store.setting(directRoomKey(roomId, run.caller.key)) === true;
    if (!isSame(run.context?.roomId) && !isSame(logRoom) && !isOwnDirectChat()) run.requireRoom(roomId, logRoom);
  }

  /** Resolves once the bot is in the successor of a room that has just been upgraded. Undefined if there is no such wait. */
  whilePending(roomId: string, run: Run): Promise<void> | undefined {
    const isPending = (): boolean => this.upgrades.isBeingJoined(roomId, this.clock.now() - LONGEST_WAIT_MS);
    if (!isPending()) return undefined;
    const poll = async (): Promise<void> => {
      while (isPending()) await sleep(POLL_MS, undefined, { signal: run.signal });
    };
    return run.steps.wait(poll(), "outside");
  }
}
