import { randomBytes } from "node:crypto";
import { PlainError } from "../../base/errors.ts";
import type { Store } from "../../db/store.ts";
import type { Address } from "./grants.ts";

const MOST_PER_MODULE = 1000;
// So that one room's members cannot use up the module's share.
const MOST_PER_ROOM = 25;
const LARGEST_DATA_BYTES = 4096;

/** A webhook that its module made at run time. Its secret and room are a grant, as a declared route's are. */
export interface MadeHook extends Address {
  id: string;
  /** The name of the `@loader.webhook` that serves it. */
  route: string;
  roomId: string;
  data: unknown;
}

const COLUMNS = "module, name, hook_id AS id, route, room_id AS roomId, data";

/** The rows of made webhooks. Every method works in the current transaction. */
export class MadeHooks {
  constructor(private readonly store: Store) {}

  /** Adds a webhook, or changes the one with this id, which keeps its address and secret. */
  set({ module, id, route, roomId, data }: Omit<MadeHook, "name">): MadeHook {
    const json = JSON.stringify(data) ?? null;
    if (Buffer.byteLength(json ?? "") > LARGEST_DATA_BYTES)
      throw new PlainError("A webhook's data may be 4 KiB; keep the rest in this.db, under the webhook's id.");
    const sql = `SELECT count(*) AS inModule, count(*) FILTER (WHERE room_id = ?) AS inRoom
      FROM webhooks WHERE module = ? AND hook_id IS NOT NULL AND hook_id != ?`;
    const { inModule = 0, inRoom = 0 } = this.store.get<Record<string, number>>(sql, roomId, module, id) ?? {};
    if (inModule >= MOST_PER_MODULE || inRoom >= MOST_PER_ROOM)
      throw new PlainError(
        `A module may make ${MOST_PER_ROOM} webhooks in a room, and ${MOST_PER_MODULE} in all; delete one first.`,
      );
    // A declared name has no dot. The rest is random, so that an address tells nothing of its room and is never reused.
    const name = this.withId(module, id)?.name ?? `${route}.${randomBytes(6).toString("hex")}`;
    const upsert = `INSERT INTO webhooks (module, name, hook_id, route, room_id, data) VALUES (?, ?, ?, ?, ?, ?)
      ON CONFLICT DO UPDATE SET route = excluded.route, room_id = excluded.room_id, data = excluded.data`;
    this.store.run(upsert, module, name, id, route, roomId, json);
    return { module, name, id, route, roomId, data };
  }

  at({ module, name }: Address): MadeHook | undefined {
    return this.#select("module = ? AND name = ?", module, name)[0];
  }

  withId(module: string, id: string): MadeHook | undefined {
    return this.#select("module = ? AND hook_id = ?", module, id)[0];
  }

  of(module: string): MadeHook[] {
    return this.#select("module = ?", module);
  }

  delete({ module, name }: Address): void {
    for (const table of ["webhooks", "webhook_receipts"])
      this.store.run(`DELETE FROM ${table} WHERE module = ? AND name = ?`, module, name);
  }

  /** Follows a room's upgrade. */
  move(from: string, to: string): void {
    this.store.run("UPDATE webhooks SET room_id = ? WHERE room_id = ? AND hook_id IS NOT NULL", to, from);
  }

  deleteIn(roomId: string): void {
    for (const hook of this.#select("room_id = ?", roomId)) this.delete(hook);
  }

  #select(where: string, ...values: string[]): MadeHook[] {
    const sql = `SELECT ${COLUMNS} FROM webhooks WHERE ${where} AND hook_id IS NOT NULL ORDER BY hook_id`;
    return this.store
      .all<MadeHook & { data: string | null }>(sql, ...values)
      .map((row) => ({ ...row, data: row.data === null ? undefined : JSON.parse(row.data) }));
  }
}
