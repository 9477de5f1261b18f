import type { RoomEvent, RoomUpdate } from "../homeserver.ts";
import type { Received } from "./events.ts";

/** The account, and whether it was in the room before this sync. */
export interface Viewer {
  userId: string;
  wasJoined: boolean;
}

/** What is known of a room after one sync, each list oldest first. */
export interface RoomDelta {
  roomId: string;
  /** What the sync left out between the last one and its timeline. */
  gap: Received[];
  /** Changes of state up to the start of the timeline. */
  state: Received[];
  timeline: Received[];
}

/**
 * Whether this event is the account's join, or shows it outside the room. Events up to and including such a one are
 * history, and are not handled.
 */
export function endsHistory({ event, previousMembership }: Received, { userId, wasJoined }: Viewer): boolean {
  if (!isMembershipOf(userId, event)) return false;
  if (event.content.membership !== "join") return true;
  return previousMembership === undefined ? !wasJoined : previousMembership !== "join";
}

/** A room as the very first sync shows it: all history. */
export function asHistory({ roomId, state, timeline }: RoomDelta): RoomUpdate {
  return { roomId, state: stateOf([...state, ...timeline]), events: [] };
}

/** Separates new events from history, so that applying `state` and then `events` gives the room's present state. */
export function splitHistory(delta: RoomDelta, viewer: Viewer): RoomUpdate {
  const { roomId, state, timeline } = delta;
  const gap = trustedGap(delta, viewer);
  const all = [...gap, ...timeline];
  const start = firstNew(all, state, viewer);
  const history = [...gap.slice(0, start), ...state, ...all.slice(gap.length, start)];
  return { roomId, state: stateOf(history), events: all.slice(start).map(({ event }) => event) };
}

function firstNew(all: Received[], state: Received[], viewer: Viewer): number {
  const last = all.findLastIndex((received) => endsHistory(received, viewer));
  if (last >= 0 || viewer.wasJoined) return last + 1;
  // The room is newly joined, but the join event is not in the timeline, so history is told apart by timestamp.
  const joinedAt = state.find(({ event }) => isMembershipOf(viewer.userId, event))?.event.timestamp ?? Infinity;
  return all.findLastIndex(({ event }) => event.timestamp < joinedAt) + 1;
}

// The gap's events without duplicates, since pages may overlap each other and the timeline. A state key's events are
// dropped too if the pages end on a different one than the sync's own state has, since that stale change would
// overwrite it.
function trustedGap({ gap, state, timeline }: RoomDelta, { userId }: Viewer): Received[] {
  if (gap.length === 0) return gap;
  const seen = new Set(timeline.map(({ event }) => event.id));
  const unique = gap.filter(({ event }) => !seen.has(event.id) && seen.add(event.id));
  const lastIds = (list: Received[]): Map<string, string> => new Map(stateOf(list).map((e) => [slotOf(e), e.id]));
  const [standing, paged] = [lastIds(state), lastIds(unique)];
  return unique.filter(({ event }) => {
    // The account's own membership events are always kept, since they mark where history ends.
    if (isMembershipOf(userId, event)) return true;
    const standingId = standing.get(slotOf(event));
    return standingId === undefined || standingId === paged.get(slotOf(event));
  });
}

function stateOf(list: Received[]): RoomEvent[] {
  return list.map(({ event }) => event).filter((event) => event.stateKey !== undefined);
}

function slotOf({ type, stateKey }: RoomEvent): string {
  return JSON.stringify([type, stateKey]);
}

function isMembershipOf(userId: string, event: RoomEvent): boolean {
  return event.type === "m.room.member" && event.stateKey === userId;
}
