import * as z from "zod";
import { Locks } from "../../base/async.ts";
import { PlainError } from "../../base/errors.ts";
import type { RoomEvent } from "../../matrix/homeserver.ts";
import { withRetries } from "../../matrix/retry.ts";
import { type HostCall, hostCall } from "../../sandbox/host-calls.ts";
import type { Run } from "../../sandbox/run.ts";
import { directRoomKey } from "../messages/upgraded-rooms.ts";
import type { RoomOpener } from "./opening.ts";
import { type ActingParts, admit, MEMBER, userId as userIdSchema } from "./parts.ts";

// A direct chat has no name. One that the user opened is not in the account's own list, so such rooms are looked through.
const MOST_UNNAMED_TRIED = 50;

/** Whether only the bot and the user can read what is said in a room, now or by joining it. */
function isPrivateTo(state: RoomEvent[], bot: string, user: string): boolean {
  const setting = (type: string): Record<string, unknown> | undefined =>
    state.find((event) => event.type === type && event.stateKey === "")?.content;
  const readers = state.filter(
    ({ type, content }) => type === MEMBER && (content.membership === "join" || content.membership === "invite"),
  );
  return (
    readers.some(({ stateKey }) => stateKey === user) &&
    readers.every(({ stateKey }) => stateKey === user || stateKey === bot) &&
    (setting("m.room.join_rules")?.join_rule ?? "invite") === "invite" &&
    setting("m.room.history_visibility")?.history_visibility !== "world_readable" &&
    !setting("m.room.tombstone")?.replacement_room
  );
}

/** Finds or opens the direct chat with a user. */
export class DirectRooms {
  readonly #locks = new Locks();

  constructor(
    private readonly parts: Pick<ActingParts, "config" | "homeserver" | "rooms">,
    private readonly opener: RoomOpener,
  ) {}

  with(user: string, run: Run): Promise<string> {
    // One at a time, since the account's list of direct chats is read, changed and written back.
    return this.#locks.during("", async () => {
      const roomId = (await this.#find(user, run)) ?? (await this.#open(user, run));
      await withRetries(() => this.parts.homeserver.listAsDirect(user, roomId), run.signal);
      return roomId;
    });
  }

  /** Whether only the bot and the user can read the room. The two may be one account. */
  async isPrivate(roomId: string, user: string, { signal }: Run): Promise<boolean> {
    const { homeserver, rooms } = this.parts;
    const ask = <T>(request: () => Promise<T>): Promise<T> => withRetries(request, signal);
    if (!rooms.isJoined(roomId)) return false;
    // The whole state of a large room is dear, so these two smaller questions come first.
    if (!(await ask(() => homeserver.getState(roomId, MEMBER, user)))) return false;
    if ((await ask(() => homeserver.joinedMembers(roomId))).length > 2) return false;
    return isPrivateTo(await ask(() => homeserver.getAllState(roomId)), homeserver.userId, user);
  }

  async #find(user: string, run: Run): Promise<string | undefined> {
    const { config, homeserver, rooms } = this.parts;
    const listed = (await withRetries(() => homeserver.directRoomsWith(user), run.signal)).toReversed();
    const unnamed = rooms.list().flatMap(({ roomId, name }) => (name === undefined ? roomId : []));
    const here = unnamed.filter((roomId) => roomId === run.context?.roomId);
    for (const roomId of new Set([...here, ...listed, ...unnamed.slice(0, MOST_UNNAMED_TRIED)]))
      if (roomId !== config.logRoom && (await this.isPrivate(roomId, user, run))) return roomId;
    return undefined;
  }

  async #open(user: string, run: Run): Promise<string> {
    const isEncrypted = await withRetries(() => this.parts.homeserver.canEncryptTo(user), run.signal);
    return this.opener.create({ invite: [user], isEncrypted, isDirect: true }, run);
  }
}

/** The room for `utils.sendDirect`, which the module may write to from then on. */
export function directMessageCall(parts: ActingParts & { directRooms: DirectRooms }): HostCall {
  const { store, directRooms, userId: bot } = parts;
  return hostCall("rooms.direct", z.object({ userId: userIdSchema }), ({ userId: user }, run) => {
    admit(parts, run, "send:direct", "send direct messages");
    if (user === bot) throw new PlainError("The bot's own account has no direct chat with itself.");
    const settle = async (): Promise<string> => {
      const roomId = await directRooms.with(user, run);
      await store.durably(() => store.setSetting(directRoomKey(roomId, run.caller.key), true));
      return roomId;
    };
    return run.steps.task("direct", settle, "outside");
  });
}
