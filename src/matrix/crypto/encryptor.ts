import { EncryptionSettings, HistoryVisibility, RoomId } from "@matrix-org/matrix-sdk-crypto-wasm";
import * as z from "zod";
import { type Client, endpoint } from "../client/client.ts";
import type { Content, RoomUpdate, Write } from "../homeserver.ts";
import type { Rooms } from "../rooms.ts";
import type { DeviceLookups } from "./device-lookups.ts";
import { userIds } from "./ids.ts";
import type { KeyClaims } from "./key-claims.ts";
import type { CryptoMachine } from "./machine.ts";
import { ENCRYPTED } from "./screen.ts";
import type { ServerRequest } from "./server-requests.ts";

// The second round is for devices that appeared during the first.
const MOST_CLAIM_ROUNDS = 2;

const VISIBILITY = new Map<unknown, HistoryVisibility>([
  ["invited", HistoryVisibility.Invited],
  ["shared", HistoryVisibility.Shared],
  ["world_readable", HistoryVisibility.WorldReadable],
]);

const member = z.object({ state_key: z.string(), content: z.object({ membership: z.enum(["join", "invite"]) }) });
const memberList = z.object({ chunk: z.array(member.optional().catch(undefined)) });
const period = z.int().positive().optional().catch(undefined);
const rotation = z.object({ rotation_period_ms: period, rotation_period_msgs: period });

/** The membership ("join" or "invite") of each member, by user id. */
type Members = Map<string, string>;

type Wait = (requests: ServerRequest[]) => Promise<void>;

interface EncryptorParts {
  machine: CryptoMachine;
  lookups: DeviceLookups;
  claims: KeyClaims;
  client: Client;
  rooms: Rooms;
  onKeyShared(): void;
}

/** Encrypts events for the devices of a room's present members. */
export class Encryptor {
  readonly #members = new Map<string, Members>();
  readonly #rotated = new Set<string>();

  constructor(private readonly parts: EncryptorParts) {}

  /** Use it inside `exclusive`. It lets go of the lock while `wait` waits for the keys of the room's members. */
  async encrypt({ txnId, roomId, type, content }: Write, wait: Wait): Promise<Write> {
    const { machine } = this.parts;
    const readers = await this.#readersWithSessions(roomId, wait);
    const room = new RoomId(roomId);
    if (!this.#rotated.has(roomId)) {
      // Each room gets a new room key after a start. The stored one may come from a restored backup, and would then
      // reuse message indexes.
      await machine.olm.invalidateGroupSession(room);
      this.#rotated.add(roomId);
    }
    await this.#shareKey(roomId, room, readers);
    const encrypted = await machine.olm.encryptRoomEvent(room, type, JSON.stringify(content));
    await machine.save();
    return { txnId, roomId, type: ENCRYPTED, content: JSON.parse(encrypted) as Content };
  }

  /** Forgets the room's members if the update shows that they have changed. */
  observe({ roomId, state, events }: RoomUpdate): void {
    const members = this.#members.get(roomId);
    if (!members) return;
    for (const { type, stateKey, content } of [...state, ...events]) {
      if (type !== "m.room.member" || stateKey === undefined) continue;
      const present = content.membership === "join" || content.membership === "invite" ? content.membership : undefined;
      if (members.size === 0 || members.get(stateKey) !== present) this.forget(roomId);
    }
  }

  forget(roomId: string): void {
    this.#members.delete(roomId);
  }

  // Anything may change while the lock is let go, so each wait is followed by a fresh look at the room's members. The
  // list that is returned has been read with the lock held ever since.
  async #readersWithSessions(roomId: string, wait: Wait): Promise<string[]> {
    const { machine, lookups, claims } = this.parts;
    const lookedUp = new Set<string>();
    for (let claimRounds = 0; ; ) {
      const withInvited = this.#visibility(roomId) !== HistoryVisibility.Joined;
      const members = [...(await this.#membersOf(roomId))];
      const readers = members.filter(([, membership]) => withInvited || membership === "join").map(([id]) => id);
      await machine.olm.updateTrackedUsers(userIds(readers));
      const outdated = await lookups.outdated();
      const due = readers.filter((userId) => outdated.has(userId) && !lookedUp.has(userId));
      for (const userId of due) lookedUp.add(userId);
      let requests = lookups.refresh(due);
      if (requests.length === 0 && claimRounds++ < MOST_CLAIM_ROUNDS) requests = await claims.forUsers(readers);
      if (requests.length === 0) return readers;
      await machine.whileUnlocked(wait(requests));
    }
  }

  // The Olm machine rotates the room key by itself when a member or a device has gone, or the key has expired.
  async #shareKey(roomId: string, room: RoomId, readers: string[]): Promise<void> {
    const { machine, onKeyShared } = this.parts;
    for (const request of await machine.olm.shareRoomKey(room, userIds(readers), this.#settings(roomId))) {
      onKeyShared();
      await machine.send(request);
    }
  }

  #visibility(roomId: string): HistoryVisibility {
    return VISIBILITY.get(this.parts.rooms.historyVisibility(roomId)) ?? HistoryVisibility.Joined;
  }

  #settings(roomId: string): EncryptionSettings {
    const settings = new EncryptionSettings();
    const { rotation_period_ms: ms, rotation_period_msgs: messages } = rotation.parse(
      this.parts.rooms.encryption(roomId) ?? {},
    );
    if (ms !== undefined) settings.rotationPeriod = BigInt(ms) * 1000n;
    if (messages !== undefined) settings.rotationPeriodMessages = BigInt(messages);
    settings.historyVisibility = this.#visibility(roomId);
    return settings;
  }

  // Fetches the full member list, since a sync includes only the members who have spoken.
  async #membersOf(roomId: string): Promise<Members> {
    const known = this.#members.get(roomId);
    if (known?.size) return known;
    // The empty map is a placeholder. If a membership event arrives during the request, `observe` removes it, so that
    // the response, which may be stale, is not cached.
    const members: Members = new Map();
    this.#members.set(roomId, members);
    const path = endpoint`/client/v3/rooms/${roomId}/members`;
    const { chunk } = await this.parts.client.call(memberList, "GET", path, { query: { not_membership: "leave" } });
    for (const event of chunk) if (event) members.set(event.state_key, event.content.membership);
    return members;
  }
}
