import type { KeyNews } from "../client/sync.ts";
import type { Batch, RoomEvent } from "../homeserver.ts";

const LONGEST_HOLD_MS = 30_000;

const membersIn = (events: RoomEvent[]): string[] =>
  events.flatMap(({ type, stateKey }) => (type === "m.room.member" ? (stateKey ?? []) : []));

/**
 * Synapse repeats a sender's membership whenever they speak in another room than last time, the bot included, and then
 * lists their devices as changed. Believing that would cost a key query for most commands. Such a notice may hide a
 * real change, so it is only held back: until there is other news of keys, as there is when a new device speaks, or
 * for half a minute. What a stop loses is made up for, as a start looks up all devices anew.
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
