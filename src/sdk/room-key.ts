import { call } from "./host.ts";

/** What to store a room's data under: its id, or that of the first room that it has replaced by upgrades. */
export function roomKey(roomId: string): Promise<string> {
  return call("rooms.key", { roomId });
}
