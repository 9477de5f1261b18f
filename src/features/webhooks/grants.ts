import { createHash, createHmac, randomBytes, timingSafeEqual } from "node:crypto";
import type { Store } from "../../db/store.ts";
import type { Rooms } from "../../matrix/rooms.ts";

/** A route, by its module's key. */
export interface Address {
  module: string;
  name: string;
}

export const ROUTE_NAME = /^[a-z0-9][a-z0-9_-]{0,63}$/;

export function webhookPath(moduleKey: string, name: string, account?: string): string {
  return `/hooks/${account === undefined ? "" : `${account}/`}${encodeURIComponent(moduleKey)}/${name}`;
}

const MOST_UPGRADES = 20;
// Finds the room that replaced another. Each must name the other, or one room's admin could redirect the route to any
// room.
const SUCCESSOR = `SELECT successor FROM room_upgrades old JOIN room_state created ON created.room_id = old.successor
  WHERE old.room_id = ? AND created.type = 'm.room.create' AND created.content ->> '$.predecessor.room_id' = old.room_id`;

const hashOf = (secret: string): Buffer => createHash("sha256").update(secret).digest();

/** What each route has been given: a secret, and a room. */
export class Grants {
  /**
   * Compared against when a route has no secret, so that refusing an unknown route takes as long as refusing a wrong
   * secret.
   */
  readonly #decoy = randomBytes(32);

  constructor(private readonly parts: { store: Store; rooms: Rooms }) {}

  hasSecret(address: Address): boolean {
    return Boolean(this.#row(address)?.hash);
  }

  /** Whether the route's secret is one of the first release, whose hash cannot check a signature. */
  hasShortSecret(address: Address): boolean {
    const row = this.#row(address);
    return Boolean(row?.hash && !row.signs);
  }

  newSecret(address: Address): string {
    // HMAC replaces a key of over 64 bytes by its hash (RFC 2104). This one has 68, so the stored hash can check
    // signatures, and the secret itself is never kept.
    const secret = `kmw_${randomBytes(32).toString("hex")}`;
    this.#set(address, "secret_hash", hashOf(secret));
    this.#set(address, "signs", 1);
    return secret;
  }

  /** Whether one of the offered secrets is the route's. */
  verify(address: Address, offers: string[]): boolean {
    const hash = this.#row(address)?.hash ?? this.#decoy;
    return offers.some((offer) => timingSafeEqual(hashOf(offer), hash));
  }

  /** Whether one of the signatures is the body's HMAC-SHA256 under the route's secret. */
  verifySignature(address: Address, body: Buffer, signatures: Buffer[]): boolean {
    const row = this.#row(address);
    const key = row?.hash && row.signs ? row.hash : this.#decoy;
    const expected = createHmac("sha256", key).update(body).digest();
    return signatures.some((signature) => timingSafeEqual(signature, expected));
  }

  setRoom(address: Address, roomId: string | null): void {
    this.#set(address, "room_id", roomId);
  }

  /** The chosen room or the one that has replaced it, while the bot is in it. */
  roomOf(address: Address): string | undefined {
    const { store, rooms } = this.parts;
    let roomId = this.#row(address)?.roomId;
    for (let hops = 0; roomId && hops < MOST_UPGRADES; hops++) {
      const next: string | undefined = store.get<{ successor: string }>(SUCCESSOR, roomId)?.successor;
      if (next === undefined) break;
      roomId = next;
    }
    return roomId && rooms.isJoined(roomId) ? roomId : undefined;
  }

  #row({ module, name }: Address): { hash: Buffer | null; signs: number; roomId: string | null } | undefined {
    const sql = "SELECT secret_hash AS hash, signs, room_id AS roomId FROM webhooks WHERE module = ? AND name = ?";
    return this.parts.store.get(sql, module, name);
  }

  #set(
    { module, name }: Address,
    column: "secret_hash" | "signs" | "room_id",
    value: Buffer | string | number | null,
  ): void {
    const sql = `INSERT INTO webhooks (module, name, ${column}) VALUES (?, ?, ?)
      ON CONFLICT DO UPDATE SET ${column} = excluded.${column}`;
    this.parts.store.run(sql, module, name, value);
  }
}
