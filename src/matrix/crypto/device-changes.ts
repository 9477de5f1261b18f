import type { KeyNews } from "../client/sync.ts";
import type { Batch, RoomEvent } from "../homeserver.ts";

const LONGEST_HOLD_MS = 30_000;

const membersIn = (events: RoomEvent[]): string[] =>
  events.flatMap(({ type, stateKey }) => (type === "m.room.member" ? (stateKey ?? []) : []));

/**
 * Delays device list changes that are probably false. Synapse repeats a sender's membership event whenever they speak
 * in a different room than last time, the bot included, and then lists their devices as changed. Acting on that would
 * cost a key query for most commands. Such a notice may hide a real change, so it is only delayed: until the sync has
 * other key updates, as it does when a new device speaks, or for half a minute. Delayed notices are lost when the bot
 * stops, which is harmless, as every start looks up all devices again.
 */
export class DeviceChanges {
  readonly #held = new Set<string>();
  #dueAt = Infinity;

  /** The users whose devices are to be looked up now. */
  take({ changed, toDevice, gappyRooms }: KeyNews, { rooms, catchUp }: Batch, now: number): string[] {
    if (changed.length + this.#held.size === 0) return [];
    const repeated = new Set(rooms.flatMap(({ state }) => membersIn(state)));
    for (const userId of rooms.flatMap(({ events }) => membersIn(events))) repeated.delete(userId);
    for (const userId of changed) this.#held.add(userId);
    this.#dueAt = Math.min(this.#dueAt, now + LONGEST_HOLD_MS);
    const isOrdinary = !catchUp && toDevice.length + gappyRooms.length === 0;
    if (isOrdinary && now < this.#dueAt && changed.every((userId) => repeated.has(userId))) return [];
    const due = [...this.#held];
    this.#held.clear();
    this.#dueAt = Infinity;
    return due;
  }
}
