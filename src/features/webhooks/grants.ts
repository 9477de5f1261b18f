import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import type { Secrets } from "../../base/secrets.ts";
import type { Store } from "../../db/store.ts";
import type { Rooms } from "../../matrix/rooms.ts";

/** A route, by its module's key. */
export interface Address {
  module: string;
  name: string;
}

const MOST_UPGRADES = 20;
// Finds the room that replaced another. Each must name the other, or one room's admin could redirect the route to any
// room.
const SUCCESSOR = `SELECT successor FROM room_upgrades old JOIN room_state created ON created.room_id = old.successor
  WHERE old.room_id = ? AND created.type = 'm.room.create' AND created.content ->> '$.predecessor.room_id' = old.room_id`;

const hashOf = (secret: string): Buffer => createHash("sha256").update(secret).digest();

/** What the owner has given each route: a secret, and a room. */
export class Grants {
  /**
   * Compared against when a route has no secret, so that refusing an unknown route takes as long as refusing a wrong
   * secret.
   */
  readonly #decoy = randomBytes(32);

  constructor(private readonly parts: { store: Store; rooms: Rooms; secrets: Secrets }) {}

  hasSecret(address: Address): boolean {
    return Boolean(this.#row(address)?.hash);
  }

  newSecret(address: Address): string {
    const secret = `kmw_${randomBytes(24).toString("hex")}`;
    this.#set(address, "secret_hash", hashOf(secret));
    this.#mask(address, secret);
    return secret;
  }

  /** Whichever of the offered secrets is the route's, or undefined if none is. */
  verify(address: Address, offers: string[]): string | undefined {
    const hash = this.#row(address)?.hash ?? this.#decoy;
    const secret = offers.find((offer) => timingSafeEqual(hashOf(offer), hash));
    if (secret !== undefined) this.#mask(address, secret);
    return secret;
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

  #mask({ module, name }: Address, secret: string): void {
    this.parts.secrets.add(secret, `/hooks/${module}/${name}`);
  }

  #row({ module, name }: Address): { hash: Buffer | null; roomId: string | null } | undefined {
    const sql = "SELECT secret_hash AS hash, room_id AS roomId FROM webhooks WHERE module = ? AND name = ?";
    return this.parts.store.get(sql, module, name);
  }

  #set({ module, name }: Address, column: "secret_hash" | "room_id", value: Buffer | string | null): void {
    const sql = `INSERT INTO webhooks (module, name, ${column}) VALUES (?, ?, ?)
      ON CONFLICT DO UPDATE SET ${column} = excluded.${column}`;
    this.parts.store.run(sql, module, name, value);
  }
}
