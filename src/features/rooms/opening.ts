import { setTimeout as sleep } from "node:timers/promises";
import { PlainError } from "../../base/errors.ts";
import { type NewRoom, RequestFailure } from "../../matrix/homeserver.ts";
import { withRetries } from "../../matrix/retry.ts";
import type { Run } from "../../sandbox/run.ts";
import type { ActingParts } from "./parts.ts";

const POLL_MS = 20;
const SYNC_WAIT_MS = 120_000;
// After a request that got no answer, this is how long a room that it made gets to show up in the sync.
const DOUBT_MS = 5000;
const HOUR_MS = 60 * 60_000;
const MOST_IN_AN_HOUR = 60;

/** Resolves to whether `holds` came true in time. */
export async function until(holds: () => boolean, ms: number, signal: AbortSignal): Promise<boolean> {
  for (const started = performance.now(); !holds(); await sleep(POLL_MS, undefined, { signal }))
    if (performance.now() - started > ms) return false;
  return true;
}

/** Brings the account into new rooms, for modules. A room cannot be unmade, so none is created twice, and not many. */
export class RoomOpener {
  readonly #opened = new Map<string, number[]>();

  constructor(private readonly parts: Pick<ActingParts, "homeserver" | "rooms" | "clock" | "userId">) {}

  async create(room: Omit<NewRoom, "tag">, run: Run): Promise<string> {
    const { homeserver, rooms, userId } = this.parts;
    // The same on every attempt at this call, also after a crash.
    const tag = run.steps.seed();
    const made = (): string | undefined => rooms.tagged(tag, userId);
    if (!made()) this.#count(run);
    const attempt = async (): Promise<string> => {
      try {
        return made() ?? (await homeserver.openRoom({ ...room, tag }));
      } catch (error) {
        const isInDoubt = error instanceof RequestFailure && (error.kind === "unavailable" || error.kind === "server");
        if (isInDoubt) await until(() => made() !== undefined, DOUBT_MS, run.signal);
        throw error;
      }
    };
    return this.#synced(await withRetries(attempt, run.signal), run, room.isEncrypted);
  }

  async join(room: string, via: string[], run: Run): Promise<string> {
    if (this.parts.rooms.isJoined(room)) return room;
    this.#count(run);
    return this.#synced(await withRetries(() => this.parts.homeserver.join(room, via), run.signal), run);
  }

  /**
   * Nothing can be sent to a room until a sync has shown whether it is encrypted. A new room can show up in one sync,
   * and its encryption only in the next.
   */
  async #synced(roomId: string, { signal }: Run, isEncrypted = false): Promise<string> {
    const { rooms } = this.parts;
    const isKnown = (): boolean => rooms.isJoined(roomId) && (!isEncrypted || rooms.encryption(roomId) !== undefined);
    if (await until(isKnown, SYNC_WAIT_MS, signal)) return roomId;
    throw new PlainError(`The bot is in ${roomId}, but the homeserver has yet to send it the room; try again later.`);
  }

  #count({ caller }: Run): void {
    const now = this.parts.clock.now();
    const recent = (this.#opened.get(caller.key) ?? []).filter((at) => at > now - HOUR_MS);
    if (recent.length >= MOST_IN_AN_HOUR)
      throw new PlainError(`A module may create or join ${MOST_IN_AN_HOUR} rooms in an hour, direct chats included.`);
    this.#opened.set(caller.key, [...recent, now]);
  }
}
