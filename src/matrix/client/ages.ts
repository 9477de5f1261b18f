import type { Received } from "./events.ts";

/** When the homeserver answered this sync and the one before it, by its own clock. */
export interface SyncTimes {
  now: number;
  previous: number | undefined;
}

/**
 * Gives an age to the events of a timeline that came with none, as those of other servers do. Their timestamps are by a
 * clock that may be wrong either way, so each is held to what the homeserver's own clock shows: an event arrived after
 * the previous sync, and after the events before it, and before those after it.
 */
export function estimateAges(timeline: Received[], { now, previous }: SyncTimes): void {
  let atMost = previous === undefined ? Infinity : Math.max(0, now - previous);
  for (const { event, hasAge } of timeline) {
    if (hasAge) atMost = Math.min(atMost, event.ageMs);
    else event.ageMs = Math.min(atMost, Math.max(0, now - event.timestamp));
  }
  let atLeast = 0;
  for (const { event, hasAge } of timeline.toReversed()) {
    if (hasAge) atLeast = event.ageMs;
    else event.ageMs = Math.max(atLeast, event.ageMs);
  }
}
