import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import * as z from "zod";
import type { Logger } from "../../base/log.ts";
import { type Limits, MIB } from "../../config/schema.ts";
import type { Store } from "../../db/store.ts";
import { SYNC_KEY } from "../auth/session.ts";
import { withoutCleartext } from "../crypto/screen.ts";
import { type Batch, type BatchSink, type Content, RequestFailure, type RoomUpdate } from "../homeserver.ts";
import type { Rooms } from "../rooms.ts";
import { estimateAges, type SyncTimes } from "./ages.ts";
import { jsonObject, jsonOf, shaped } from "./answers.ts";
import type { OutageBackoff } from "./backoff.ts";
import { type Client, endpoint } from "./client.ts";
import { inviterOf, parseEvents, roomNameIn } from "./events.ts";
import { readGap } from "./gap.ts";
import { asHistory, endsHistory, type RoomDelta, splitHistory } from "./timeline.ts";

/** What a sync says about keys and devices. */
export interface KeyNews {
  toDevice: Content[];
  /** Users whose devices have changed, and users with whom no room is shared any more. */
  changed: string[];
  left: string[];
  oneTimeKeys: Record<string, number>;
  fallbackKeys: string[] | undefined;
  /** Rooms whose timeline had a gap, so that changes of members may have been missed. */
  gappyRooms: string[];
  isInitial: boolean;
}

export interface SyncCrypto {
  /** Processes and saves the key updates, and only then hands the batch to `sink`, decrypted. */
  deliver(news: KeyNews, batch: Batch, sink: BatchSink): Promise<void>;
}

interface SyncParts {
  crypto: SyncCrypto | undefined;
  backoff: OutageBackoff;
  client: Client;
  userId: string;
  store: Store;
  rooms: Rooms;
  limits: Limits;
  log: Logger;
  signal: AbortSignal;
}

const TIME_KEY = "sync time";
const TIMELINE_LIMIT = 100;
const POLL_MS = 30_000;
const GRACE_MS = 15_000;
const LONGEST_GRACE_MS = 600_000;
const IDLE_MS = 250;
const MAX_BYTES = 256 * MIB;
const REJECTIONS_BEFORE_RESET = 5;

// Servers leave out empty fields. `catch` alone would handle that, but would build and discard an error for each one in
// every sync; `default` avoids that.
const or = <T>(schema: z.ZodType<T>, fallback: z.util.NoUndefined<T>): z.ZodType<T> =>
  schema.default(fallback).catch(fallback);
const eventList = or(z.object({ events: z.array(z.unknown()) }), { events: [] });
const timeline = z.object({
  events: z.array(z.unknown()).catch([]),
  limited: or(z.boolean(), false),
  prev_batch: z.string().optional().catch(undefined),
});
const joinedRoom = z.object({ state: eventList, timeline: timeline.catch({ events: [], limited: false }) });
const byRoom = <T>(room: z.ZodType<T>): z.ZodType<Record<string, T | undefined> | null | undefined> =>
  z.record(z.string(), room.optional().catch(undefined)).nullish();
const names = or(z.array(z.string()), []);
const syncResponse = z.compile(
  z.object({
    next_batch: z.string().min(1),
    to_device: eventList,
    device_lists: or(z.object({ changed: names, left: names }), { changed: [], left: [] }),
    device_one_time_keys_count: z.record(z.string(), z.number()).catch({}),
    device_unused_fallback_key_types: z.array(z.string()).optional().catch(undefined),
    rooms: z
      .object({
        join: byRoom(joinedRoom),
        invite: byRoom(z.object({ invite_state: eventList })),
        leave: byRoom(z.unknown()),
      })
      .nullish(),
  }),
);
const savedFilter = z.object({ filter_id: z.string() });

type SyncResponse = z.output<typeof syncResponse>;

function filter(limit: number, unwantedAccountData: string[] = []): object {
  const nothing = { not_types: ["*"] };
  return {
    presence: nothing,
    account_data: { not_types: ["*", ...unwantedAccountData] },
    room: { ephemeral: nothing, account_data: nothing, state: { lazy_load_members: true }, timeline: { limit } },
  };
}

function keyNewsOf(response: SyncResponse, isInitial: boolean): KeyNews {
  const joined = Object.entries(response.rooms?.join ?? {});
  return {
    toDevice: response.to_device.events.filter((event): event is Content => jsonObject.safeParse(event).success),
    ...response.device_lists,
    oneTimeKeys: response.device_one_time_keys_count,
    fallbackKeys: response.device_unused_fallback_key_types,
    gappyRooms: joined.filter(([, room]) => isInitial || room?.timeline.limited).map(([roomId]) => roomId),
    isInitial,
  };
}

/** Turns /sync into batches with no gaps and no history. */
export class SyncLoop {
  readonly #parts: SyncParts;
  #since: string | undefined;
  readonly #times: SyncTimes;
  #catchUp = true;
  #graceMs = GRACE_MS;
  #liveFilter: string | undefined;
  // Synapse caches its response to an identical sync for two minutes. The first sync after a start must be current, or
  // messages from before the start would count as new, so this nonce makes its filter unique.
  readonly #nonce = `dev.keymoji.${randomUUID()}`;

  constructor(parts: SyncParts) {
    this.#parts = parts;
    this.#since = parts.store.setting<string>(SYNC_KEY);
    this.#times = { now: 0, previous: parts.store.setting<number>(TIME_KEY) };
  }

  /** Ends only by throwing: on an abort, a revoked token, or a failure of the sink. */
  async run(sink: BatchSink): Promise<never> {
    const { store, crypto, signal } = this.#parts;
    for (;;) {
      const response = await this.#next();
      const batch = await this.#batchOf(response);
      const token = response.next_batch;
      const keep: BatchSink = async (clear, alongside) => {
        const isEmpty = clear.rooms.length + clear.invites.length + clear.left.length === 0;
        signal.throwIfAborted();
        // A server or cache that does not hold the poll open would otherwise be asked in a tight loop.
        if (!clear.catchUp && isEmpty && token === this.#since) return sleep(IDLE_MS, undefined, { signal });
        await sink(clear, () => {
          alongside?.();
          store.setSetting(SYNC_KEY, token);
          store.setSetting(TIME_KEY, this.#times.now);
        });
      };
      await (crypto ? crypto.deliver(keyNewsOf(response, this.#since === undefined), batch, keep) : keep(batch));
      this.#since = token;
      this.#times.previous = this.#times.now;
      this.#catchUp = false;
    }
  }

  async #next(): Promise<SyncResponse> {
    for (let rejections = 0; ; ) {
      try {
        const response = await this.#sync();
        this.#parts.backoff.succeeded();
        return response;
      } catch (error) {
        await this.#parts.backoff.waitOut(error);
        this.#catchUp = true;
        const isRejected = error instanceof RequestFailure && error.kind === "refused" && error.details.status === 400;
        if (!isRejected) continue;
        // A server that was restored or replaced has forgotten the filter, and perhaps the token.
        this.#liveFilter = undefined;
        if (++rejections === REJECTIONS_BEFORE_RESET && this.#since !== undefined) {
          this.#parts.log.warn("The homeserver no longer knows where the bot left off, so it goes on from the present");
          this.#since = undefined;
        }
      }
    }
  }

  async #sync(): Promise<SyncResponse> {
    const { client, signal } = this.#parts;
    const since = this.#since;
    const timeout = this.#catchUp ? 0 : POLL_MS;
    const query = { since, timeout, filter: await this.#filter(), set_presence: "offline" };
    const bounds = { timeoutMs: timeout + this.#graceMs, maxBytes: MAX_BYTES, signal };
    const started = performance.now();
    try {
      const answer = await client.answer("GET", endpoint`/client/v3/sync`, { query, ...bounds });
      const response = shaped(syncResponse, jsonOf(answer));
      this.#times.now = Date.parse(String(answer.headers.date)) || Date.now();
      this.#graceMs = GRACE_MS;
      return response;
    } catch (error) {
      // The timeout starts short so that a hang ends soon, and doubles when it is hit, since a large account's sync can
      // really take minutes.
      const ranOut = performance.now() - started > bounds.timeoutMs * 0.9;
      if (ranOut) this.#graceMs = Math.min(this.#graceMs * 2, LONGEST_GRACE_MS);
      throw error;
    }
  }

  async #filter(): Promise<string> {
    const { client, userId, signal } = this.#parts;
    // The very first sync holds only history, which is discarded, so it asks for one event per room.
    if (this.#catchUp) return JSON.stringify(filter(this.#since === undefined ? 1 : TIMELINE_LIMIT, [this.#nonce]));
    // A saved filter spares the server checking it anew on every poll.
    this.#liveFilter ??= await client
      .call(savedFilter, "POST", endpoint`/client/v3/user/${userId}/filter`, { body: filter(TIMELINE_LIMIT), signal })
      .then(({ filter_id }) => filter_id)
      .catch(() => JSON.stringify(filter(TIMELINE_LIMIT)));
    return this.#liveFilter;
  }

  async #batchOf({ rooms }: SyncResponse): Promise<Batch> {
    const joined = rooms?.join ?? {};
    const updates: RoomUpdate[] = [];
    for (const [roomId, room] of Object.entries(joined)) {
      const update = room && this.#updateOf(roomId, room);
      if (update) updates.push(update instanceof Promise ? await update : update);
    }
    const invites = Object.entries(rooms?.invite ?? {}).flatMap(([roomId, room]) => {
      const inviter = room && inviterOf(this.#parts.userId, room.invite_state.events);
      return room && inviter !== undefined ? { roomId, inviter, name: roomNameIn(room.invite_state.events) } : [];
    });
    const left = Object.keys(rooms?.leave ?? {}).filter((roomId) => !joined[roomId]);
    return { rooms: updates, invites, left, catchUp: this.#catchUp };
  }

  #updateOf(roomId: string, room: z.output<typeof joinedRoom>): RoomUpdate | Promise<RoomUpdate> {
    const since = this.#since;
    const delta: RoomDelta = {
      roomId,
      gap: [],
      state: parseEvents(roomId, room.state.events),
      timeline: parseEvents(roomId, room.timeline.events),
    };
    if (since === undefined) return asHistory(delta);
    const { userId, rooms } = this.#parts;
    const viewer = { userId, wasJoined: rooms.isJoined(roomId) };
    const { limited, prev_batch: until } = room.timeline;
    const finish = (): RoomUpdate => {
      const before = { isJoined: viewer.wasJoined, isEncrypted: rooms.encryption(roomId) !== undefined };
      estimateAges([...delta.gap, ...delta.timeline], this.#times);
      return withoutCleartext(splitHistory(delta, viewer), before);
    };
    if (!limited || until === undefined || delta.timeline.some((received) => endsHistory(received, viewer)))
      return finish();
    return readGap(this.#parts, { roomId, since, until }, viewer).then((gap) => {
      delta.gap = gap;
      return finish();
    });
  }
}
