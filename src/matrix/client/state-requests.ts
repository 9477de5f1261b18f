import * as z from "zod";
import { type Content, type Member, type NewRoom, RequestFailure, ROOM_TAG, type RoomEvent } from "../homeserver.ts";
import type { Profile } from "../profile.ts";
import { jsonObject, listOf, shaped, unlessMissing, unlessRefused } from "./answers.ts";
import { type Client, endpoint, segment } from "./client.ts";
import { parseEvents } from "./events.ts";

// A join over federation waits for the other server to send the room's state.
const JOIN_TIMEOUT_MS = 120_000;
const TYPING_MS = 30_000;
const DIRECT_ROOMS = "m.direct";
const ENCRYPTION = { type: "m.room.encryption", state_key: "", content: { algorithm: "m.megolm.v1.aes-sha2" } };

const id = z.string().min(1);
const text = z
  .string()
  .optional()
  .catch(undefined)
  .transform((given) => given || undefined);
const joined = z.object({ room_id: id });
const members = z.record(z.string(), z.object({ display_name: text, avatar_url: text }));
const profile = z.object({ displayname: text, avatar_url: text });
const deviceKeys = z.object({ device_keys: z.record(z.string(), jsonObject).default({}) });
const roomIds = z.array(z.string()).catch([]);

/** Requests about rooms' state and membership, and about users. Each is one attempt, as `Homeserver` describes. */
export class StateRequests {
  constructor(private readonly client: Client) {}

  async getState(roomId: string, type: string, stateKey: string): Promise<Content | undefined> {
    const content = await unlessMissing(this.client.getRoomStateEvent(segment(roomId), segment(type), key(stateKey)));
    return content === undefined ? undefined : shaped(jsonObject, content);
  }

  // The library's `getRoomState` would go through `doRequest`, which takes only an object for an answer.
  async getAllState(roomId: string): Promise<RoomEvent[]> {
    const all = listOf(await this.client.answer("GET", endpoint`/client/v3/rooms/${roomId}/state`));
    return parseEvents(roomId, all).map(({ event }) => event);
  }

  async setState(roomId: string, type: string, stateKey: string, content: Content): Promise<void> {
    shaped(id, await this.client.sendStateEvent(segment(roomId), segment(type), key(stateKey), content));
  }

  async joinedMembers(roomId: string): Promise<Member[]> {
    const byId = shaped(members, await this.client.getJoinedRoomMembersWithProfiles(segment(roomId)));
    return Object.entries(byId).map(([userId, own]) => ({ userId, name: own.display_name, avatar: own.avatar_url }));
  }

  async profileOf(userId: string): Promise<Profile> {
    const found = shaped(profile, (await unlessRefused(remote(this.client.getUserProfile(segment(userId))))) ?? {});
    return { name: found.displayname, avatar: found.avatar_url };
  }

  async hasDevices(userId: string): Promise<boolean> {
    const { device_keys: byUser } = shaped(deviceKeys, await this.client.getUserDevices([userId]));
    return Object.keys(byUser[userId] ?? {}).length > 0;
  }

  async setTyping(roomId: string, isTyping: boolean): Promise<void> {
    await this.client.setTyping(segment(roomId), isTyping, TYPING_MS);
  }

  async openRoom({ name, topic, invite, isEncrypted, isPublic, isDirect, tag }: NewRoom): Promise<string> {
    const creating = this.client.createRoom({
      ...(name !== undefined && { name }),
      ...(topic !== undefined && { topic }),
      invite,
      // The preset that clients use for a direct chat would give the invited user the account's own power.
      preset: isPublic ? "public_chat" : "private_chat",
      is_direct: isDirect === true,
      initial_state: isEncrypted ? [ENCRYPTION] : [],
      creation_content: { [ROOM_TAG]: tag },
    });
    return shaped(id, await remote(creating));
  }

  async inviteUser(roomId: string, userId: string): Promise<void> {
    await remote(this.client.inviteUser(userId, segment(roomId)));
  }

  async directRoomsWith(userId: string): Promise<string[]> {
    return roomIds.parse((await this.#directRooms())[userId]);
  }

  async listAsDirect(userId: string, roomId: string): Promise<void> {
    const all = await this.#directRooms();
    const own = roomIds.parse(all[userId]);
    if (!own.includes(roomId)) await this.client.setAccountData(DIRECT_ROOMS, { ...all, [userId]: [...own, roomId] });
  }

  // The library's `joinRoom` has no longer timeout, and knows `via` only by its name before Matrix 1.12.
  async join(room: string, via: string[]): Promise<string> {
    const call = { query: { via, server_name: via }, body: {}, timeoutMs: JOIN_TIMEOUT_MS };
    return (await remote(this.client.call(joined, "POST", endpoint`/client/v3/join/${room}`, call))).room_id;
  }

  async resolveAlias(alias: string): Promise<string> {
    return shaped(id, (await remote(this.client.lookupRoomAlias(segment(alias)))).roomId);
  }

  async leave(roomId: string): Promise<void> {
    await this.client.leaveRoom(segment(roomId));
  }

  async #directRooms(): Promise<Content> {
    return shaped(jsonObject, (await unlessMissing(this.client.getAccountData(DIRECT_ROOMS))) ?? {});
  }
}

const key = (stateKey: string): string => (stateKey === "" ? "" : segment(stateKey));

/**
 * For a request that the homeserver passes on. A 502 with a Matrix error code means that the other server failed. That
 * may be gone for good, so this becomes a `server` failure, which is retried only a few times.
 */
async function remote<T>(request: Promise<T>): Promise<T> {
  try {
    return await request;
  } catch (error) {
    if (!(error instanceof RequestFailure && error.details.status === 502 && error.details.errcode)) throw error;
    throw new RequestFailure("server", error.message, error.details);
  }
}
