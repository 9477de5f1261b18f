import type { Store } from "../../db/store.ts";
import type { RoomEvent } from "../../matrix/homeserver.ts";
import type { Run } from "../../sandbox/run.ts";

/** The event that a run is handling, for as long as its job is in the inbox. */
export function handledEvent(store: Store, { context }: Run): RoomEvent | undefined {
  const sql = "SELECT task -> '$.event' AS event FROM inbox WHERE id = ?";
  const json = store.get<{ event: string | null }>(sql, context?.eventId ?? "")?.event;
  return json ? (JSON.parse(json) as RoomEvent) : undefined;
}
