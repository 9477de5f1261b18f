import type { RoomEvent } from "../matrix/homeserver.ts";
import type { Run } from "../sandbox/run.ts";
import type { EventData } from "../sdk/protocol.ts";
import type { Store } from "../store/store.ts";

/** What the router recorded of a command. There are several steps when commands are joined by `|`. */
interface CommandRoute {
  to: string;
  event: EventData;
  steps: { module: string }[];
}

/** The event that a run is handling, for as long as its job is in the inbox. */
export function handledEvent(store: Store, { occasion }: Run): RoomEvent | undefined {
  const sql = "SELECT task -> '$.event' AS event FROM inbox WHERE id = ?";
  const json = store.get<{ event: string | null }>(sql, occasion?.eventId ?? "")?.event;
  return json ? (JSON.parse(json) as RoomEvent) : undefined;
}

/** The command that a run's event was taken as. Undefined for one that an edit made, which is the edit's job. */
export function handledCommand(store: Store, { occasion }: Run): CommandRoute | undefined {
  const sql = "SELECT result -> 0 AS route FROM journal JOIN inbox USING (seq) WHERE id = ? AND step = '/route#1'";
  const json = store.get<{ route: string | null }>(sql, occasion?.eventId ?? "")?.route;
  const route = json ? (JSON.parse(json) as CommandRoute) : undefined;
  return route?.to === "command" ? route : undefined;
}
