import type { Store } from "../db/store.ts";
import type { Homeserver } from "./homeserver.ts";
import type { Rooms } from "./rooms.ts";

/**
 * Asks for the account's display name in each room where it is not known. A sync tells it only when the room is joined
 * or the name changes, which for some rooms was before the bot kept it. What fails is asked again at the next start.
 */
export async function learnOwnNames(
  { store, homeserver, rooms }: { store: Store; homeserver: Homeserver; rooms: Rooms },
  signal: AbortSignal,
): Promise<void> {
  for (const roomId of rooms.withoutOwnName()) {
    const member = await homeserver.getState(roomId, "m.room.member", homeserver.userId).catch(() => undefined);
    if (signal.aborted) return;
    if (member) store.ifPossible(() => rooms.ownName(roomId) === undefined && rooms.setOwnName(roomId, member));
  }
}
